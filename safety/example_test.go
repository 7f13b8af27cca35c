package safety_test

import (
	"context"
	"fmt"

	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/safety"
)

// A gain from anywhere can be certified. Here x⁺ = ax + u, with a within 0.2 of 1.
func ExampleCertify() {
	one := plant.Matrix{{1}}
	problem := &plant.Problem{Model: plant.Model{A: one, B: one, E: one, D: plant.Matrix{{0.2, 0}}}, Q: one, R: one}
	for _, k := range []float64{-0.5, -0.1} {
		if c, err := safety.Certify(context.Background(), problem, &plant.Law{K: plant.Matrix{{k}}}); err != nil {
			fmt.Println(err)
		} else {
			fmt.Printf("certified, with a gain of %.1f\n", c.Gain())
		}
	}
	// Output:
	// certified, with a gain of 0.4
	// the controller's gain is 2, and must be below 1
}
