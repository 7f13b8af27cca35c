package synthesize_test

import (
	"context"
	"fmt"
	"log"

	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// x⁺ = 2x + bu can be held while b is known to within a half.
func ExampleSolve() {
	for _, doubt := range []float64{0.25, 0.75} {
		model := plant.Model{A: plant.Matrix{{2}}, B: plant.Matrix{{1}}, EpsA: new(0.0), EpsB: &doubt}
		r, err := synthesize.Solve(context.Background(), &plant.Problem{Model: model, Q: plant.Matrix{{1}}, R: plant.Matrix{{1}}}, synthesize.Options{})
		switch {
		case err != nil:
			log.Fatal(err)
		case r.Outcome == synthesize.Certified:
			fmt.Printf("certified: u = %.3f x\n", r.Certificate.Law().K[0][0])
		default:
			fmt.Printf("%s: the least gain is %.1f\n", r.Outcome, r.BestLevel)
		}
	}
	// Output:
	// certified: u = -1.618 x
	// infeasible: the least gain is 1.5
}
