package testkit

import "strings"

// Mutants returns a text and n seeded corruptions of it, so that a fuzzer's plain test run goes past its examples.
func Mutants(text string, n int) []string {
	pieces := append(strings.Fields(`, : " { } [ ] - 0 9 . e ; 1e999 null NaN true \ é`), "", "", " ", "\n", "\t", "\x00", "\xff")
	const maxEdits, maxCut = 3, 3 // each edit puts a piece in the place of up to maxCut bytes
	rng := Rand(len(text))
	all := []string{text}
	for range n {
		s := text
		for range 1 + rng.IntN(maxEdits) {
			from := rng.IntN(len(s) + 1)
			piece := pieces[rng.IntN(len(pieces))]
			to := min(from+rng.IntN(maxCut+1), len(s))
			s = s[:from] + piece + s[to:]
		}
		all = append(all, s)
	}
	return all
}
