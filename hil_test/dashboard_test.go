//go:build linux

package hil

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/coarseid/coarseid/internal/control/loop"
)

func (w *world) dashboard() string {
	w.daemon.logs(`"dashboard"`)
	return regexp.MustCompile(`http://[\d.:]+/`).FindString(w.daemon.log.String())
}

// fetchOK wants the status 200, and leaves the body unread until the test ends.
func fetchOK(t *testing.T, url string) {
	t.Helper()
	response, err := http.Get(url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = response.Body.Close() })
	if response.StatusCode != http.StatusOK {
		t.Errorf("%s: %s", url, response.Status)
	}
}

// page is a browser tab that fails the test on a script error, or a request to another server.
type page struct {
	t   *testing.T
	ctx context.Context
}

func open(t *testing.T, url string) page {
	options := []chromedp.ExecAllocatorOption{chromedp.ExecPath(tool(t, "chromium", "chromium-browser", "google-chrome")), chromedp.WSURLReadTimeout(patience),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0)}
	for _, flag := range strings.Fields("headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync") {
		options = append(options, chromedp.Flag(flag, true))
	}
	ctx, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)
	err := chromedp.Listen(ctx, func(event any) {
		switch e := event.(type) {
		case *runtime.EventExceptionThrown:
			t.Error(e.ExceptionDetails)
		case *network.EventRequestWillBeSent:
			if !strings.HasPrefix(e.Request.URL, url) {
				t.Errorf("the page asked for %s", e.Request.URL)
			}
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	p := page{t, ctx}
	p.do(chromedp.Navigate(url))
	return p
}

func (p page) do(action chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	ctx, stop := context.WithTimeout(p.ctx, patience)
	defer stop()
	if err := chromedp.Do(ctx, action); err != nil {
		p.t.Fatal(err)
	}
}

func (p page) until(condition string) {
	p.t.Helper()
	eventually(p.t, condition, func() bool {
		holds, _ := chromedp.Run(p.ctx, chromedp.Evaluate[bool]("Boolean("+condition+")")) // it fails while a page loads
		return holds
	})
}

func (p page) shows(selector, text string) {
	p.t.Helper()
	p.until(fmt.Sprintf("document.querySelector(%q)?.textContent.includes(%q)", selector, text))
}

func (p page) press(command string) {
	p.t.Helper()
	button := "button[data-cmd=" + command + "]"
	p.until(fmt.Sprintf("!document.querySelector(%q).disabled", button))
	p.do(chromedp.Click(chromedp.CSS(button)))
}

func TestDashboardInABrowser(t *testing.T) {
	const name, token = "<img src=x>", "a-long-enough-token"
	source := strings.Replace(quick, "name: x,", fmt.Sprintf("name: %q,", name), 1)
	w := newWorld(t, embedded(t), source, "http.listen=127.0.0.1:0", "http.token="+token, "identify.on_start=false", "safety.stale_ticks=100").simulate(1).run()
	p := open(t, w.dashboard())
	p.do(chromedp.SendKeys(chromedp.CSS("#token"), token+"\r"))
	p.shows("#reason", "send identify")
	p.shows("#sensors", name)

	p.press("identify")
	p.shows("#phase", "identify")
	p.shows("#controller", w.deployed().ControllerID)
	p.until(`document.querySelector("#poles").getAttribute("d") && !document.querySelector("img")`)
	p.do(chromedp.SendKeys(chromedp.CSS("#sensors input"), "55\r"))
	w.plant.until("the new setpoint", func(m moment) bool { return m.x[0] > 54.5 })
	p.press("stop")
	w.plant.until("the safe input", isSafe)
	p.press("start")
	w.mode(loop.Running)

	w.plant.with(func() { w.plant.sim.X[0] = 300 })
	p.shows("#alerts", "above its max of 100")
	w.plant.until("the plant to cool", func(m moment) bool { return m.x[0] < 50 })
	p.press("ack")
	p.shows("#mode", "running")
	p.press("refine")
	p.shows("#events", "refine deployed")

	p.do(chromedp.EmulateViewport(360, 740))
	p.until("innerWidth <= 360 && document.documentElement.scrollWidth <= innerWidth")
	w.stop()
	p.shows("#alerts", "No contact")
}

func TestDashboardExplainsARefusal(t *testing.T) {
	w := newWorld(t, embedded(t), "refusal", "http.listen=127.0.0.1:0", "tick.clock=lockstep").simulate(1).run()
	e := w.event("refused", "deployed")
	w.plant.stop()
	p := open(t, w.dashboard())
	p.shows("#alerts", e.Reason)
	p.shows("#alerts", e.Advice)
}

func TestStalledBrowsersCostNoTicks(t *testing.T) {
	t.Parallel()
	w, _ := running(t, embedded(t), "http.listen=127.0.0.1:0")
	for range 30 {
		fetchOK(t, w.dashboard()+"api/stream")
	}
	seen := len(w.on("/event"))
	w.plant.next(100)
	w.holds()
	if fetchOK(t, w.dashboard()+"readyz"); len(w.on("/event")) > seen {
		t.Errorf("there was an event: %s", w.on("/event")[seen].Payload)
	}
	w.stop()
}
