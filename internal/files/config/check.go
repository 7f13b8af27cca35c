package config

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/coarseid/coarseid/excite"
	"github.com/coarseid/coarseid/internal/control/layout"
	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

const (
	minPeriod = 100 * time.Microsecond
	maxPeriod = 24 * time.Hour

	maxPlantNameLength = 64
	maxTopicBytes      = 1024

	defaultLogEvery          = 10 * time.Second
	minLogEvery              = 100 * time.Millisecond // more lines than this cannot be read
	defaultSynthesizeTimeout = 5 * time.Minute

	// These are the default waits, in ticks. Settling by itself takes a plant far longer than a reset should.
	resetPatience  = 300
	settlePatience = 3000
	// minDefaultResetTimeout leaves a plant with a short tick the time to answer.
	minDefaultResetTimeout = 10 * time.Second
)

// defaultPorts has an entry for each scheme that a broker's address may have.
var defaultPorts = map[string]string{
	"tcp": "1883", "mqtt": "1883",
	"ssl": "8883", "tls": "8883", "mqtts": "8883",
	"ws": "80", "wss": "443",
}

// A plant's name becomes a topic level and a folder's name.
// plantName is compiled on first use, since its Unicode classes would slow the start of every command.
var plantName = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^[\pL\pN_][\pL\pM\pN_.-]*$`)
})

// complete fills in the defaults that depend on other keys, and checks keys against each other.
func (c *Config) complete() error {
	steps := []func() error{
		c.completeBasics,
		c.completeSignals,
		c.completeMapping,
		c.completeObjective,
		c.completeExperiment,
		c.completeTuning,
		c.checkMatrices,
		c.checkHTTP,
		c.completeHomeAssistant,
		c.checkSim,
	}
	for _, step := range steps {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

func (c *Config) completeBasics() error {
	switch {
	case c.Name == "":
		return errors.New("name is missing; give the plant one, such as oven")
	case !plantName().MatchString(c.Name) || utf8.RuneCountInString(c.Name) > maxPlantNameLength:
		return fmt.Errorf("name is %q; use up to %d letters, digits, dots, dashes and underscores", text.Excerpt(c.Name), maxPlantNameLength)
	case c.Tick.Period == 0:
		return errors.New("tick.period is missing or zero; give the time between samples, such as 10s")
	case c.Tick.Period < minPeriod || c.Tick.Period > maxPeriod:
		return fmt.Errorf("tick.period is %v; it must lie between %v and %v", c.Tick.Period, minPeriod, maxPeriod)
	case c.Store.Dir == "":
		return errors.New("store.dir is empty; name a folder, such as ./state")
	}
	c.MQTT.Prefix = cmp.Or(strings.TrimRight(c.MQTT.Prefix, "/"), "coarseid/"+c.Name)
	c.Log.Every = max(cmp.Or(c.Log.Every, defaultLogEvery), minLogEvery)
	c.Synthesize.Timeout = cmp.Or(c.Synthesize.Timeout, defaultSynthesizeTimeout)
	return c.MQTT.Complete()
}

func checkTopic(key, topic string) error {
	reserved := strings.ContainsAny(topic, "+#") || strings.HasPrefix(topic, "$")
	if len(topic) > maxTopicBytes || reserved || text.Printable(topic) != topic {
		return fmt.Errorf("%s is %q; it must be one topic of up to %d bytes, without +, #, a leading $ or control characters",
			key, text.Excerpt(topic), maxTopicBytes)
	}
	return nil
}

// Complete checks the section, adds the broker's port, and moves a password out of its address,
// so that the address can be logged.
func (m *MQTT) Complete() error {
	u, err := url.Parse(m.Broker)
	if err != nil || defaultPorts[u.Scheme] == "" || u.Hostname() == "" {
		shown := m.Broker[strings.LastIndex(m.Broker, "@")+1:] // without any password
		return fmt.Errorf("mqtt.broker is %q; write it as tcp://host:1883, ssl://host:8883 or ws://host:9001", text.Excerpt(shown))
	}
	if u.User != nil {
		password, _ := u.User.Password()
		m.Username = cmp.Or(m.Username, u.User.Username())
		m.Password = cmp.Or(m.Password, Secret(password))
	}
	u.User = nil
	u.Host = net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), defaultPorts[u.Scheme]))
	m.Broker = u.String()
	unencrypted := slices.Contains([]string{"tcp", "mqtt", "ws"}, u.Scheme)
	switch {
	case m.Password != "" && m.PasswordFile != "":
		return errors.New("mqtt.password and mqtt.password_file are both set; keep one")
	case m.Username == "" && (m.Password != "" || m.PasswordFile != ""):
		return errors.New("mqtt.username is missing; MQTT sends no password without one")
	case (m.CertFile == "") != (m.KeyFile == ""):
		return errors.New("mqtt.cert_file and mqtt.key_file go together; give both")
	case unencrypted && m.CAFile+m.CertFile != "":
		return fmt.Errorf("mqtt.broker is %s, which ignores the TLS files; use ssl:// or wss://", m.Broker)
	}
	return checkTopic("mqtt.prefix", m.Prefix)
}

func (c *Config) completeTuning() error {
	m, p := len(c.Sensors), len(c.Actuators)
	c.Excite.givenResetTimeout = c.Excite.ResetTimeout != 0
	c.Excite.ResetTimeout = cmp.Or(c.Excite.ResetTimeout, c.defaultResetTimeout())
	if err := c.Plan(0).Validate(); err != nil {
		return fmt.Errorf("excite.%w", err)
	}
	ticks := c.Plan(0).Ticks()
	theory := c.Identify.Bound == "theory"
	lags := max(c.Identify.Lags, 1)
	states := layout.Layout{Sensors: m, Inputs: p, Lags: lags, InputLags: lags}.States() + c.tracked()
	slackTail := c.Synthesize.Method == synthesize.FIR && c.Synthesize.Tail == synthesize.SlackTail
	if err := c.IdentifyOptions(0).Validate(); err != nil {
		return fmt.Errorf("identify.%w", err)
	}
	if err := c.SynthesizeOptions().Validate(states, p); err != nil {
		return fmt.Errorf("synthesize.%w", err)
	}
	switch {
	case !c.SelfSizing() && c.Excite.Budget != 0 && c.Excite.Budget < ticks:
		return fmt.Errorf("excite.budget is %d, less than the experiment's own %d ticks; raise it, or set it to 0", c.Excite.Budget, ticks)
	case !c.SelfSizing() && c.Excite.Reset != excite.ResetNone && lags > c.Excite.Length:
		return fmt.Errorf("identify.lags is %d, more than excite.length, %d; lengthen the rollouts", lags, c.Excite.Length)
	case states > plant.MaxStates:
		return fmt.Errorf("identify.lags is %d, which makes more than %d states; use fewer", lags, plant.MaxStates)
	case theory && c.Identify.Noise == 0:
		return errors.New("identify.bound is theory, which needs identify.noise, the known standard deviation of the plant's noise")
	case theory && (c.Excite.Reset != excite.ResetPlant || c.Excite.Gain != nil):
		return errors.New("identify.bound is theory, which needs independent rollouts: set excite.reset to plant, without excite.gain")
	case theory && (c.Refine.Every > 0 || c.Identify.OnDrift == "refine"):
		return errors.New("identify.bound is theory, which does not cover the closed-loop data of refine; use the bootstrap")
	case !theory && c.Identify.Noise > 0:
		return errors.New("identify.noise is used only with identify.bound: theory; remove it, since the bootstrap estimates the noise")
	case slackTail && c.Identify.Uncertainty != "ball" && (lags > 1 || c.tracked() > 0):
		return errors.New("synthesize.tail is slack, which cannot be used with lags or track; use the static tail")
	case c.Refine.Every > 0 && c.Refine.Every < c.Tick.Period:
		return fmt.Errorf("refine.every is %v, less than a tick; raise it, or set it to 0s", c.Refine.Every)
	}
	return nil
}

func (c *Config) checkMatrices() error {
	m, p := len(c.Sensors), len(c.Actuators)
	var problems []error
	if c.Cost.Q != nil {
		problems = append(problems, c.Cost.Q.CheckWeight("cost.q", m, false))
	}
	if c.Cost.R != nil {
		problems = append(problems, c.Cost.R.CheckWeight("cost.r", p, true))
	}
	if c.Excite.Gain != nil {
		problems = append(problems, c.Excite.Gain.Check("excite.gain", p, m))
	}
	return errors.Join(problems...)
}

func (c *Config) defaultResetTimeout() time.Duration {
	wait := settlePatience * c.Tick.Period
	if c.Excite.Reset == excite.ResetPlant {
		wait = resetPatience * c.Tick.Period
	}
	return max(wait, minDefaultResetTimeout)
}

func (c *Config) checkHTTP() error {
	h := c.HTTP
	if h.Listen == "" {
		return nil
	}
	host, _, err := net.SplitHostPort(h.Listen)
	switch {
	case err != nil:
		return fmt.Errorf("http.listen is %q; write it as host:port, such as 127.0.0.1:8080", text.Excerpt(h.Listen))
	case h.Token != "" && h.TokenFile != "":
		return errors.New("http.token and http.token_file are both set; keep one")
	case h.Token == "" && h.TokenFile == "" && host != "localhost" && !net.ParseIP(host).IsLoopback():
		return fmt.Errorf("http.listen is %s, which other machines can reach; set http.token or http.token_file, or listen on 127.0.0.1", h.Listen)
	}
	return nil
}

func (c *Config) completeHomeAssistant() error {
	h := &c.HomeAssistant
	h.Prefix = strings.TrimRight(h.Prefix, "/")
	switch {
	case h.Prefix == "":
		return errors.New("homeassistant.prefix is empty; give Home Assistant's discovery prefix, or remove the key")
	case h.Discovery && h.Prefix == c.MQTT.Prefix:
		return errors.New("homeassistant.prefix is the same as mqtt.prefix, so both would use one status topic; change one of them")
	}
	return checkTopic("homeassistant.prefix", h.Prefix)
}
