package main

import "example.com/shop/schema"

func main() { println("worker speaks schema", schema.Version) }
