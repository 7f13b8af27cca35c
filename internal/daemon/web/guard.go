package web

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"

	"github.com/coarseid/coarseid/internal/files/config"
	"github.com/coarseid/coarseid/internal/files/text"
)

const (
	// maxLoginBytes is far more than a form with one token needs.
	maxLoginBytes = 4096
	// sessionSeconds keeps a browser logged in for 30 days.
	sessionSeconds = 30 * 24 * 3600
)

// guard keeps other sites, and people without the token, from the plant.
type guard struct {
	hosts  []string
	token  string
	cookie string // its name; cookies do not tell ports apart, and one host may serve many plants
}

func newGuard(cfg *config.Config, token string) *guard {
	g := &guard{hosts: []string{"localhost", hostOf(cfg.HTTP.Listen)}, token: token, cookie: "coarseid-" + digest(cfg.Name)[:8]}
	if name, err := os.Hostname(); err == nil && token != "" {
		g.hosts = append(g.hosts, hostOf(name), hostOf(name)+".local")
	}
	for _, host := range cfg.HTTP.Hosts {
		g.hosts = append(g.hosts, hostOf(host))
	}
	return g
}

func hostOf(address string) string {
	return strings.TrimSuffix(strings.ToLower((&url.URL{Host: address}).Hostname()), ".")
}

func digest(s string) string {
	sum := sha256.Sum256([]byte(s))
	return hex.EncodeToString(sum[:])
}

// ours reports whether the request was addressed to this server. A site that points
// its own name at our address would otherwise count as the same origin.
func (g *guard) ours(r *http.Request) bool {
	host := hostOf(r.Host)
	ip := net.ParseIP(host)
	local, _ := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	named := host != "" && slices.Contains(g.hosts, host)
	ownAddress := local != nil && local.IP.Equal(ip)
	return named || ip.IsLoopback() || ownAddress
}

// crossSite reports whether another site's page made the request. Following its link to ours is allowed.
func crossSite(r *http.Request) bool {
	site := r.Header.Get("Sec-Fetch-Site")
	switch {
	case r.Method == http.MethodGet && r.URL.Path == "/" && r.Header.Get("Sec-Fetch-Dest") == "document":
		return false
	case site != "":
		return site != "same-origin" && site != "none"
	}
	origin, err := url.Parse(r.Header.Get("Origin"))
	return r.Header.Get("Origin") != "" && (err != nil || origin.Host != r.Host)
}

// sameSite sets the security headers, and refuses other hosts and other sites.
func (g *guard) sameSite(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		switch {
		case !g.ours(r):
			http.Error(w, fmt.Sprintf("the host %q is not this server's; add it to http.hosts if it is", text.Excerpt(r.Host)), http.StatusForbidden)
		case crossSite(r):
			http.Error(w, "requests from other sites are refused; open the dashboard itself", http.StatusForbidden)
		default:
			next.ServeHTTP(w, r)
		}
	})
}

// session is the cookie's value, so that the token itself is not kept in the browser.
func (g *guard) session() string { return digest("session " + g.token) }

func equal(a, b string) bool {
	return subtle.ConstantTimeCompare([]byte(digest(a)), []byte(digest(b))) == 1
}

// authorised reports whether the request has the token or its cookie, or needs neither.
func (g *guard) authorised(r *http.Request) bool {
	if g.token == "" || equal(r.Header.Get("Authorization"), "Bearer "+g.token) {
		return true
	}
	cookie, err := r.Cookie(g.cookie)
	return err == nil && equal(cookie.Value, g.session())
}

// private asks for the token, where there is one: as a bearer's, or through the login form.
func (g *guard) private(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case g.authorised(r):
			next.ServeHTTP(w, r)
		case r.URL.Path == "/":
			askForToken(w, "")
		default:
			w.Header().Set("WWW-Authenticate", "Bearer")
			http.Error(w, "send the header Authorization: Bearer, with the value of http.token", http.StatusUnauthorized)
		}
	})
}

func (g *guard) login(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, maxLoginBytes)
	if !equal(r.PostFormValue("token"), g.token) {
		askForToken(w, "That is not the token.")
		return
	}
	http.SetCookie(w, &http.Cookie{Name: g.cookie, Value: g.session(), Path: "/", MaxAge: sessionSeconds, HttpOnly: true, SameSite: http.SameSiteLaxMode})
	w.Header().Set("Location", "./")
	w.WriteHeader(http.StatusSeeOther)
}

func askForToken(w http.ResponseWriter, complaint string) {
	page, _ := static.ReadFile("static/login.html")
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(http.StatusUnauthorized)
	_, _ = w.Write([]byte(strings.Replace(string(page), "<!--complaint-->", complaint, 1)))
}
