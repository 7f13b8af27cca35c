// Package config reads and checks the daemon's configuration.
//
// Fields are named by their key tags. Every error names the key at fault.
package config

import (
	"time"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// The clocks.
const (
	PlantClock  = "plant"
	DaemonClock = "daemon"
	Lockstep    = "lockstep"
)

// Config is a whole configuration. After Load, every default is filled in.
type Config struct {
	Name          string        `key:"name"`
	MQTT          MQTT          `key:"mqtt"`
	Tick          Tick          `key:"tick"`
	Sensors       []Sensor      `key:"sensors"`
	Actuators     []Actuator    `key:"actuators"`
	Disturbances  []Disturbance `key:"disturbances"`
	Cost          Cost          `key:"cost"`
	Excite        Excite        `key:"excite"`
	Identify      Identify      `key:"identify"`
	Refine        Refine        `key:"refine"`
	Synthesize    Synthesize    `key:"synthesize"`
	Safety        Safety        `key:"safety"`
	Store         Store         `key:"store"`
	HTTP          HTTP          `key:"http"`
	HomeAssistant HomeAssistant `key:"homeassistant"`
	Log           Log           `key:"log"`
	Sim           Sim           `key:"sim"`

	given map[string]bool // the keys that are not left to their defaults
	dir   string          // of the file, against which the paths of secrets are resolved
}

// MQTT says how to reach the broker.
type MQTT struct {
	Broker       string `key:"broker"`
	Prefix       string `key:"prefix"`
	Username     string `key:"username"`
	Password     Secret `key:"password"`
	PasswordFile string `key:"password_file"`
	CAFile       string `key:"ca_file"`
	CertFile     string `key:"cert_file"`
	KeyFile      string `key:"key_file"`
}

// Secret is text that must not be printed.
type Secret string

func (Secret) String() string { return "(hidden)" }

// Tick is the loop's timing.
type Tick struct {
	Period time.Duration `key:"period"`
	Clock  string        `key:"clock" oneof:"plant daemon lockstep"`
}

// Sensor is a plant.Sensor, and where a mapped device publishes it.
type Sensor struct {
	Name        string        `key:"name"`
	Unit        string        `key:"unit"`
	Setpoint    *float64      `key:"setpoint"`
	Min         *float64      `key:"min"`
	Max         *float64      `key:"max"`
	Weight      *float64      `key:"weight" min:"0"`
	Swing       float64       `key:"swing" above:"0"`
	Track       bool          `key:"track"`
	TrackWeight *float64      `key:"track_weight" above:"0"`
	Topic       string        `key:"topic"`
	Field       string        `key:"field"`
	MaxAge      time.Duration `key:"max_age"`

	givenMaxAge bool
}

// Actuator is a plant.Actuator, and where a mapped device listens for it.
type Actuator struct {
	Name   string   `key:"name"`
	Unit   string   `key:"unit"`
	Min    *float64 `key:"min"`
	Max    *float64 `key:"max"`
	Safe   *float64 `key:"safe"`
	Trim   *float64 `key:"trim"`
	Sigma  *float64 `key:"sigma" above:"0"`
	Weight *float64 `key:"weight" above:"0"`
	Jitter float64  `key:"jitter" above:"0"`

	Step    float64       `key:"step" above:"0"`
	Rate    float64       `key:"rate" above:"0"`
	Cycle   time.Duration `key:"cycle"`
	MinOn   time.Duration `key:"min_on"`
	MinOff  time.Duration `key:"min_off"`
	Opposes string        `key:"opposes"`
	Raises  string        `key:"raises"`
	Lowers  string        `key:"lowers"`

	Topic       string `key:"topic"`
	Payload     string `key:"payload"`
	PayloadOn   string `key:"payload_on"`
	PayloadOff  string `key:"payload_off"`
	PayloadSafe string `key:"payload_safe"`

	givenTrim, givenSigma bool
}

// Disturbance is a signal that is read but not set, and where a mapped device publishes it.
type Disturbance struct {
	Name   string        `key:"name"`
	Unit   string        `key:"unit"`
	Topic  string        `key:"topic"`
	Field  string        `key:"field"`
	MaxAge time.Duration `key:"max_age"`
}

// Cost replaces the signals' own weights by full matrices.
type Cost struct {
	Q plant.Matrix `key:"q"`
	R plant.Matrix `key:"r"`
}

// Excite is the experiment.
type Excite struct {
	Rollouts     int           `key:"rollouts" min:"1"`
	Length       int           `key:"length" min:"1"`
	Ticks        int           `key:"ticks" min:"1" max:"1000000"`
	Hold         int           `key:"hold" min:"1"`
	Reset        excite.Reset  `key:"reset" oneof:"plant settle none"`
	ResetTimeout time.Duration `key:"reset_timeout"`
	Budget       int           `key:"budget" min:"0" max:"1000000"`
	Seed         uint64        `key:"seed"`
	Gain         plant.Matrix  `key:"gain"`

	assumesResets, givenResetTimeout bool
}

// Identify is the fit.
type Identify struct {
	OnStart     bool    `key:"on_start"`
	OnDrift     string  `key:"on_drift" oneof:"soften trip refine identify"`
	Confidence  float64 `key:"confidence" min:"0.5" max:"0.999"`
	Trials      int     `key:"trials" min:"1"`
	Uncertainty string  `key:"uncertainty" oneof:"ellipsoid ball"`
	Bound       string  `key:"bound" oneof:"bootstrap theory"`
	Noise       float64 `key:"noise" above:"0"`
	Offset      bool    `key:"offset"`
	Stride      int     `key:"stride" zero:"auto" min:"1" max:"10000"`
	Lags        int     `key:"lags" zero:"auto" min:"1"`
}

// Refine is learning in closed loop.
type Refine struct {
	Ticks  int           `key:"ticks" min:"1" max:"1000000"`
	Dither float64       `key:"dither" above:"0" max:"10"`
	Every  time.Duration `key:"every"`
}

// Synthesize is the choice of controller.
type Synthesize struct {
	Objective   string            `key:"objective" oneof:"auto loads noise"`
	Sensitivity float64           `key:"sensitivity" min:"1.05" max:"5"`
	Method      synthesize.Method `key:"method" oneof:"fir static lyapunov nominal"`
	Length      int               `key:"length" min:"1"`
	Tail        synthesize.Tail   `key:"tail" oneof:"static zero slack"`
	Gamma       float64           `key:"gamma" zero:"search" above:"0"`
	Timeout     time.Duration     `key:"timeout"`
	Review      bool              `key:"review"`
}

// Safety tunes the supervisor.
type Safety struct {
	StaleTicks int     `key:"stale_ticks" min:"1" max:"1000"`
	Tolerance  float64 `key:"tolerance" min:"0.5"`
	Load       float64 `key:"load" above:"0"`
	CostRatio  float64 `key:"cost_ratio" min:"2"`
	OnRunaway  string  `key:"on_runaway" oneof:"trip wait"`
	Probation  int     `key:"probation" min:"0"`
}

// Store is what is kept on disk.
type Store struct {
	Dir  string `key:"dir"`
	Keep int    `key:"keep" min:"1" max:"10000"`
}

// HTTP is the dashboard.
type HTTP struct {
	Listen    string   `key:"listen"`
	Token     Secret   `key:"token"`
	TokenFile string   `key:"token_file"`
	Hosts     []string `key:"hosts"`
}

// HomeAssistant is the loop's announcement to it.
type HomeAssistant struct {
	Discovery bool   `key:"discovery"`
	Prefix    string `key:"prefix"`
}

// Log is what goes to standard error.
type Log struct {
	Level  string        `key:"level" oneof:"debug info warn error"`
	Format string        `key:"format" oneof:"auto text json"`
	Every  time.Duration `key:"every"`
}

// Sim is the simulated plant of the sim, demo and study commands.
type Sim struct {
	Model       string       `key:"model" oneof:"linear tank tclab cartpole"`
	A           plant.Matrix `key:"a"`
	B           plant.Matrix `key:"b"`
	C           plant.Matrix `key:"c"`
	D           plant.Matrix `key:"d"`
	DHold       int          `key:"d_hold" min:"1"`
	E           plant.Matrix `key:"e"`
	Offset      []float64    `key:"offset"`
	Valves      []float64    `key:"valves" above:"0" max:"1"`
	Noise       []float64    `key:"noise"`
	SensorNoise []float64    `key:"sensor_noise"`
	Quantum     []float64    `key:"quantum"`
	Delay       int          `key:"delay"`
	Rest        []float64    `key:"rest"`
	Scatter     []float64    `key:"scatter"`
	Start       []float64    `key:"start"`
	Seed        uint64       `key:"seed"`
	Speed       float64      `key:"speed" min:"0"`
}

// defaults are those that depend on no other key.
func defaults() *Config {
	return &Config{
		MQTT:          MQTT{Broker: "tcp://127.0.0.1:1883"},
		Identify:      Identify{OnDrift: "soften", Confidence: 0.95, Trials: 2000, Uncertainty: "ellipsoid", Bound: "bootstrap", Offset: true},
		Refine:        Refine{Dither: 1},
		Synthesize:    Synthesize{Method: synthesize.FIR, Length: 32, Tail: synthesize.StaticTail, Gamma: 0.999},
		Safety:        Safety{StaleTicks: 3, Tolerance: 1, Load: 0.6, CostRatio: 25, OnRunaway: "trip", Probation: 500},
		Store:         Store{Dir: "./state", Keep: 20},
		HomeAssistant: HomeAssistant{Prefix: "homeassistant"},
		Log:           Log{Level: "info", Format: "auto"},
	}
}
