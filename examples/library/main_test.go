package main

func Example() {
	main()
	// Output:
	// model: x⁺ = 1.1 x + 0.5 u
	// outcome: certified
	// held within 1 for 1000 ticks: true
}
