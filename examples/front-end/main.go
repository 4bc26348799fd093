// Clock serves a page that is compiled into it.
package main

import (
	"embed"
	"io/fs"
	"log"
	"net/http"
)

//go:embed web/dist
var built embed.FS

func main() {
	site, err := fs.Sub(built, "web/dist")
	if err != nil {
		log.Fatal(err)
	}
	log.Fatal(http.ListenAndServe(":8080", http.FileServerFS(site)))
}
