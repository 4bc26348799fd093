// Package schema is what the API and the worker must agree on.
package schema

const Version = 7
