// Package hil holds black-box tests: the built binary, a real broker, and a plant
// in another process, which is mostly the test itself so that it knows the true state.
package hil
