import com.sun.net.httpserver.HttpServer;
import java.net.InetSocketAddress;

public class Greeter {
  public static void main(String[] args) throws Exception {
    var server = HttpServer.create(new InetSocketAddress(8080), 0);
    server.createContext("/", exchange -> {
      var body = ("Hello from " + System.getProperty("os.arch")).getBytes();
      exchange.sendResponseHeaders(200, body.length);
      exchange.getResponseBody().write(body);
      exchange.close();
    });
    server.start();
  }
}
