package main

func Example() {
	main()
	// Output:
	// certified: the plant has a gain of 5 °C/V, and the loop a sensitivity of 1.6
	// at the setpoint: 45 °C
	// in a room that is 10 °C colder: 45 °C
	// at a new setpoint: 50 °C
}
