//go:build race && linux

package hil

func init() {
	buildFlags = append(buildFlags, "-race")
	patience *= 5 // The detector slows the solver by about as much.
}
