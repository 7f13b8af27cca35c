//go:build race && linux

package hil

func init() { buildFlags = append(buildFlags, "-race") }
