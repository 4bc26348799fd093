import type { Directory } from "@dagger.io/dagger"
import { quoted } from "../../model/errors.js"

export const NGINX_SITE = "/etc/nginx/conf.d/default.conf"
export const PORT = 8080

export async function nginxSite(files: Directory, root: string, asked?: string): Promise<string> {
  const page = asked?.replace(/^\/+/, "") ?? ((await files.exists("404.html")) ? "404.html" : "index.html")
  if (asked && page !== "none" && !(await files.exists(page))) {
    throw new Error(
      `static.fallback: the site has no ${quoted(page)}. Give a page's path in the served folder, or \`none\`.`,
    )
  }
  if (/["\\$\p{Cc}]/u.test(root))
    throw new Error(`nginx cannot serve ${quoted(root)}. Set \`static.path\` to a plainer one.`)
  const isError = page === "404.html"
  // A file's time may be the same in every release, so nothing that is made from it may tell a browser "not modified".
  return `server {
  listen ${PORT};
  root "${root}";
  absolute_redirect off;
  gzip on;
  gzip_types text/css application/javascript text/javascript application/json image/svg+xml;
  etag off;
  if_modified_since off;
  add_header Last-Modified "";
  ${isError ? "error_page 404 /404.html;" : ""}
  location ~ /\\.(?!well-known/) { return 404; }
  location ~ "^/(assets|_astro|_next/static|_nuxt|_app/immutable|static)/.*[.-](?=[\\w-]*[A-Z\\d])[\\w-]{8,}\\.\\w+$" { expires max; }
  location ~ \\.(m?js|css|map|png|jpe?g|gif|svg|ico|webp|woff2?)$ { try_files $uri =404; }
  location / { try_files $uri $uri.html $uri/index.html ${isError || page === "none" ? "=404" : `/${page} =404`}; }
}
`
}
