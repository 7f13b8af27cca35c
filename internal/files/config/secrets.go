package config

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// Secrets' files are read only by the commands that need them.

const maxSecretBytes = 1 << 20

// path resolves a file's name against the config's folder.
func (c *Config) path(file string) string {
	if filepath.IsAbs(file) {
		return file
	}
	return filepath.Join(c.dir, file)
}

// secret returns the text of the file, if one is named, and otherwise the value.
func (c *Config) secret(key string, value Secret, file string) (string, error) {
	if file == "" {
		return string(value), nil
	}
	f, err := os.Open(c.path(file))
	if err != nil {
		return "", fmt.Errorf("%s: %w", key, err)
	}
	defer f.Close()
	data, err := text.ReadAll(f, maxSecretBytes)
	if err != nil {
		return "", fmt.Errorf("%s: %w", key, err)
	}
	secret := strings.TrimRight(string(data), "\n")
	if secret == "" {
		return "", fmt.Errorf("%s: %s is empty; put the secret on its first line", key, file)
	}
	return secret, nil
}

// Token returns the dashboard's token, or "" if there is none.
func (c *Config) Token() (string, error) {
	const shortest = 12
	token, err := c.secret("http.token_file", c.HTTP.Token, c.HTTP.TokenFile)
	if err == nil && token != "" && len(token) < shortest {
		return "", fmt.Errorf("http.token has %d characters; use at least %d, such as from openssl rand -hex 16", len(token), shortest)
	}
	return token, err
}

// Broker returns the broker's address with its credentials.
func (c *Config) Broker() (mqtt.Broker, error) {
	m := c.MQTT
	password, err := c.secret("mqtt.password_file", m.Password, m.PasswordFile)
	b := mqtt.Broker{URL: m.Broker, Username: m.Username, Password: password, TLS: &tls.Config{MinVersion: tls.VersionTLS12}}
	if err != nil {
		return b, err
	}
	if m.CAFile != "" {
		pem, err := os.ReadFile(c.path(m.CAFile))
		if err != nil {
			return b, fmt.Errorf("mqtt.ca_file: %w", err)
		}
		b.TLS.RootCAs = x509.NewCertPool()
		found := b.TLS.RootCAs.AppendCertsFromPEM(pem)
		if !found {
			return b, fmt.Errorf("mqtt.ca_file: %s holds no certificate; it must be in PEM form", m.CAFile)
		}
	}
	if m.CertFile != "" {
		cert, err := tls.LoadX509KeyPair(c.path(m.CertFile), c.path(m.KeyFile))
		if err != nil {
			return b, fmt.Errorf("mqtt.cert_file and mqtt.key_file: %w", err)
		}
		b.TLS.Certificates = []tls.Certificate{cert}
	}
	return b, nil
}
