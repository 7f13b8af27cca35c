package testkit

import "strings"

// Mutants returns a text and n seeded corruptions of it, so that a fuzzer's plain test run goes past its examples.
func Mutants(text string, n int) []string {
	pieces := append(strings.Fields(`, : " { } [ ] - 0 9 . e ; 1e999 null NaN true \ é`), "", "", " ", "\n", "\t", "\x00", "\xff")
	rng, all := Rand(len(text)), []string{text}
	for range n {
		s := text
		for range 1 + rng.IntN(3) {
			from := rng.IntN(len(s) + 1)
			s = s[:from] + pieces[rng.IntN(len(pieces))] + s[min(from+rng.IntN(4), len(s)):]
		}
		all = append(all, s)
	}
	return all
}
