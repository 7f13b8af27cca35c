// Package plant is the vocabulary that the other packages share: signals,
// messages, experiment data, the model with its uncertainty set, and the control law.
//
// The sign convention is u = K x. Every matrix is a list of rows, in the user's units.
package plant

// Format is the version of a file that every release can read. One that such a reader would misread
// has the version NewestFormat, which is the newest that this release reads. Problem.FileFormat chooses.
const (
	Format       = 1
	NewestFormat = 2
)

// Limits of size. A larger problem is refused before any work is done.
const (
	MaxStates = 128
	MaxInputs = 128
	MaxTaps   = 1024
	MaxStride = 10_000
)
