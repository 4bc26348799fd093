package main

import "example.com/shop/schema"

func main() { println("api speaks schema", schema.Version) }
