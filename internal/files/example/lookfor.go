package example

// LookFor has a paragraph for each example with a simulator, which tells the viewer of its demo what to watch.
var LookFor = map[string]string{
	"versus": "Two identical ovens start cold, with the same sensor noise. Each gains 1 K for each % of power, with lags of 10 and 1 min and a dead time of 1 min. " +
		"The short lag acts much like a second minute of dead time. " +
		"coarseidd gets one, over MQTT, and is told only the limits and the setpoint. " +
		"A relay test tunes a PID on the other. Then both meet the same troubles. It takes about 20 s, and the dashboard shows coarseidd's oven.",
	"laplacian": "Look for readings that stay near 0. This plant is unstable: left alone, it doubles its distance from 0 every 0.3 s. " +
		"For the first 4 s, random inputs test it, and a reset every 6 ticks keeps it from running away. Then a controller must do that alone. " +
		"For a heater beside a PID, try coarseidd demo versus.",
	"refusal": "Look for the refusal, with its reason and advice. No controller can hold x1, so none is deployed, and the input goes back to its safe value.",
	"heater": "Look for the warm-up to about 45 °C, during which the power jumps about to test the plant. " +
		"Then the controller takes over, the power calms down, and the setpoint goes to 50 °C.",
	"kettle": "Look at the element, which is only ever on or off: its line is the share of each cycle that it is on. The tuning happens while the water warms up to 66 °C. " +
		"Then the controller holds it there with short pulses, and the setpoint goes to 72 °C.",
	"room": "Look at the valve, which moves in steps of 5%. The tuning happens while the room warms up to 21 °C. " +
		"Then the controller takes over, and the setpoint goes to 22 °C.",
	"fermenter": "Look at the two relays, which are never on together. After the tuning, the compressor holds 16 °C in a room at 20 °C. " +
		"Then the setpoint goes to 24 °C, and the heater does the work.",
	"tank": "Look at h2 when the setpoint of h1 goes from 12 to 14 cm, after the tuning. " +
		"Each pump fills both tanks, so the controller moves both pumps to keep h2 near 12.5 cm.",
	"tclab": "Look at t2 when the setpoint of t1 goes from 45 to 50 °C, after the tuning. " +
		"Each heater warms both sensors, so the controller turns q2 down to keep t2 near 40 °C.",
	"cartpole": "Look at the angle. During the tuning the pole starts to fall, and is stood up again, 40 times. " +
		"Then the controller balances it, also while the cart moves to 0.2 m.",
}
