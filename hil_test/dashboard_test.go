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
	"github.com/coarseid/coarseid/internal/control/summary"
	. "github.com/coarseid/coarseid/internal/testkit"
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
	options := []chromedp.ExecAllocatorOption{chromedp.ExecPath(Tool(t, "chromium", "chromium-browser", "google-chrome")), chromedp.WSURLReadTimeout(patience),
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

func (p page) click(button string) {
	p.t.Helper()
	p.until(fmt.Sprintf("!document.querySelector(%q).disabled", button))
	p.do(chromedp.Click(chromedp.CSS(button)))
}

// confirm waits for a question that has a text, and says yes.
func (p page) confirm(text string) {
	p.t.Helper()
	p.shows("dialog[open]", text)
	p.click("#confirm")
}

func (p page) press(command, question string) {
	p.t.Helper()
	p.click("button[data-cmd=" + command + "]")
	p.confirm(question)
}

// drag moves the mouse across the middle of an element, from a quarter of its width to a half.
func (p page) drag(selector string) {
	p.t.Helper()
	at := Must(chromedp.Run(p.ctx, chromedp.Evaluate[[3]float64](fmt.Sprintf(`(() => {
		const element = document.querySelector(%q);
		element.scrollIntoView({block: "center"});
		const box = element.getBoundingClientRect();
		return [box.left + box.width / 4, box.left + box.width / 2, box.top + box.height / 2];
	})()`, selector))))
	p.do(chromedp.DragAndDropXY(at[0], at[2], at[1], at[2]))
}

func TestDashboardInABrowser(t *testing.T) {
	const name, token = "<img src=x>", "a-long-enough-token"
	source := strings.Replace(quick, "name: x,", fmt.Sprintf("name: %q, unit: <script>,", name), 1)
	w := newWorld(t, embedded(t), source, "http.listen=127.0.0.1:0", "http.token="+token, "identify.on_start=false", "safety.stale_ticks=100",
		"synthesize.review=true").simulate(1).run()
	p := open(t, w.dashboard())
	p.do(chromedp.EmulateViewport(1280, 900))
	p.do(chromedp.SendKeys(chromedp.CSS("#token"), token+"\r"))
	p.shows("#reason", "send identify")
	p.shows("#sensors", name)

	p.press("identify", "waits for your approval")
	p.shows("#phase", "identify")
	first := w.event("proposed", "refused", "aborted").ControllerID
	p.shows("#meanwhile", "the safe input (u at 0)")
	p.click("#approve")
	p.confirm(first)
	p.shows("#figures", "predicted for controller "+w.deployed().ControllerID)
	p.shows("#lead", "moves "+name)
	p.shows("#detail", "The model against the data")
	p.shows("#detail", "Kp")
	p.shows("#sensors .caption", "RMS error of the last")
	p.until(`document.querySelector("#experiments a")?.href.endsWith("/1/data.csv")`)

	p.drag("#sensors .u-over")
	p.shows("#window", "Zoomed")
	p.do(chromedp.SendKeys(chromedp.CSS("#sensors input"), "55\r"))
	p.confirm(name + " at 55 <script>")
	p.until(`!document.querySelector("img, body script")`)
	w.plant.until("the new setpoint", func(m moment) bool { return m.x[0] > 54.5 })
	p.shows("#window", "Zoomed")
	p.click("#reset-zoom")
	p.shows("#window", "Drag")

	p.until(`document.querySelector("#briskness").value = 1.2`)
	p.click("#redesign")
	if e := w.event("proposed", "refused"); e.Margins == nil || e.Margins.Sensitivity > 1.25 {
		t.Fatalf("the slider gave %+v", e)
	}
	p.shows("#figures", "current "+first)
	p.shows("#events", name+": settling")
	p.shows("#in-force", "1.6 in force")
	p.click("#discard")
	p.shows("#figures", "predicted for controller "+first)

	// Stop now must get past an open question, whose own command is then not sent.
	p.click("button[data-cmd=identify]")
	p.shows("dialog[open]", "The controller lets go")
	p.click("#stop-now")
	w.plant.until("the safe input", isSafe)
	p.press("start", "Start the controller?")
	w.mode(loop.Running)

	p.click("button[data-cmd=refine]")
	w.plant.with(func() { w.plant.sim.X[0] = 300 })
	p.shows("#alerts", "above its max of 100")
	p.shows("#answer", "nothing was sent")
	w.plant.until("the plant to cool", func(m moment) bool { return m.x[0] < 50 })
	p.press("ack", "the controller resumes")
	p.shows("#mode", "running")
	p.press("refine", "random moves")
	p.shows("#events", "refine proposed")
	p.shows("#detail", "The proposed controller")

	p.do(chromedp.EmulateViewport(360, 740))
	p.until("innerWidth <= 360 && document.documentElement.scrollWidth <= innerWidth")
	p.shows("#signals", "setpoint 55")
	p.until(`document.querySelector("#signals").getBoundingClientRect().bottom + scrollY < innerHeight`)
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
	p.shows("#lead", summary.Say(e.Summary).Plant[0])
	p.shows("#detail", "The model against the data")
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
