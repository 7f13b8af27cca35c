//go:build linux

package hil

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coarseid/coarseid/internal/control/loop"
	. "github.com/coarseid/coarseid/internal/testkit"
	"github.com/coarseid/coarseid/plant/mqtt"
)

// guarded starts Mosquitto with the example ACL. Each user's password is 0123 and its name.
func guarded(t *testing.T) *server {
	passwords := write(t, "passwords", "daemon:0123daemon\nplant:0123plant\noperator:0123operator\nhomeassistant:0123homeassistant\n")
	start(t, exec.Command(Tool(t, "mosquitto_passwd"), "-U", passwords)).exits(0, "")
	acl := write(t, "acl", string(Must(os.ReadFile(filepath.Join(Root(), "examples", "mosquitto", "acl")))))
	return mosquittoWith(t, fmt.Sprintf("allow_anonymous false\npassword_file %s\nacl_file %s", passwords, acl))
}

func as(user string) []string {
	return []string{"mqtt.prefix=coarseid/oven", "mqtt.username=" + user, "mqtt.password=0123" + user}
}

func TestExampleACL(t *testing.T) {
	t.Parallel()
	w := newWorld(t, guarded(t), quick, as("operator")...)
	w.set(as("plant")...).simulate(1)
	w.set("mqtt.username=daemon", "mqtt.password=", "mqtt.password_file="+write(t, "password", "0123daemon\r\n")).run().deployed()
	w.holds()

	w.set("mqtt.password_file=").set(as("plant")...)
	w.exec("ctl", "stop").exits(1, "ACL")
	w.holds()
	w.send("stop")
	w.plant.until("the safe input", isSafe)
	for range 20 { // an operator may command, but not drive
		w.publish(mqtt.InputTopic, fmt.Sprintf(`{"k":%d,"u":[9],"ttl_ms":9000}`, len(w.plant.past())-1), false)
		if slices.ContainsFunc(w.plant.next(1), isDriven) {
			t.Fatal("an operator drove the plant")
		}
	}
	if strings.Contains(w.daemon.log.String(), "0123daemon") {
		t.Error("the password is in the log")
	}
}

func TestWrongPasswordOrRightsAreReported(t *testing.T) {
	t.Parallel()
	w := newWorld(t, guarded(t), quick, as("operator")...)
	if log := w.set("mqtt.username=daemon", "mqtt.password=hunter2").exec("run").exits(1, "not authorised").log.String(); strings.Contains(log, "hunter2") {
		t.Error("the password is in the log")
	}
	w.set(as("plant")...).run().daemon.logs("its ACL must let this user read and write")
}

// certify returns the paths of a new certificate and its key, signed by parent or by itself.
func certify(t *testing.T, name string, parent *authority) (a *authority) {
	a = &authority{key: Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))}
	a.cert = &x509.Certificate{Subject: pkix.Name{CommonName: name}, NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IsCA: parent == nil, BasicConstraintsValid: true, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	if parent == nil {
		parent = a
	}
	der := Must(x509.CreateCertificate(rand.Reader, a.cert, parent.cert, &a.key.PublicKey, parent.key))
	a.certFile = write(t, "cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})))
	a.keyFile = write(t, "key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: Must(x509.MarshalPKCS8PrivateKey(a.key))})))
	return a
}

type authority struct {
	cert              *x509.Certificate
	key               *ecdsa.PrivateKey
	certFile, keyFile string
}

func TestTLSWithAPrivateCAAndClientCertificates(t *testing.T) {
	t.Parallel()
	ca := certify(t, "ca", nil)
	own, client := certify(t, "broker", ca), certify(t, "client", ca)
	b := mosquittoWith(t, fmt.Sprintf("allow_anonymous true\nrequire_certificate true\ncafile %s\ncertfile %s\nkeyfile %s", ca.certFile, own.certFile, own.keyFile))
	w, _ := running(t, b, fmt.Sprint("mqtt.broker=ssl://127.0.0.1:", b.port), "mqtt.ca_file="+ca.certFile, "mqtt.cert_file="+client.certFile, "mqtt.key_file="+client.keyFile)
	w.stop()
	w.mode(loop.Offline)
	w.set("mqtt.ca_file="+certify(t, "other", nil).certFile).exec("run").exits(1, "cannot trust the broker")
	w.set("mqtt.ca_file="+ca.certFile, "mqtt.cert_file=", "mqtt.key_file=").exec("run").exits(1, "mqtt.cert_file")
}

func TestWebSockets(t *testing.T) {
	t.Parallel()
	port := freePort()
	b := mosquittoWith(t, fmt.Sprintf("allow_anonymous true\nlistener %d 127.0.0.1\nsocket_domain ipv4\nprotocol websockets", port))
	w, _ := tuned(t, b)
	w.simulate(2).set(fmt.Sprint("mqtt.broker=ws://127.0.0.1:", port)).run().holds()
}
