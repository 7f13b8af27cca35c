// Package safety decides what may reach an actuator. Before a controller runs,
// Certify proves that it stabilises every plant in the model's set. While
// anything drives, a Supervisor checks each reading and each input.
//
// The certificate assumes a linear plant of the fitted order, independent noise
// and no saturation. The supervisor is there for when that is not so.
package safety
