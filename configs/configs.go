// Package configs holds the example configurations, for demo and init.
package configs

import "embed"

// Files has a YAML file for each example, named after it. Its first line says what it shows.
//
//go:embed *.yaml
var Files embed.FS
