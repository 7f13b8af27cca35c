package loop_test

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"runtime/debug"
	"sync"
	"testing"

	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/study/rig"
)

// Many transcripts open with the same experiment, and the solver is deterministic, so each job is solved once.
func TestMain(m *testing.M) {
	debug.SetGCPercent(800) // The heap is small and the solver makes much garbage.
	var solved sync.Map
	rig.Solve = func(ctx context.Context, job *tune.Job) *tune.Report {
		text, err := json.Marshal(job)
		if err != nil {
			return tune.Run(ctx, job)
		}
		solve, _ := solved.LoadOrStore(sha256.Sum256(text), sync.OnceValue(func() *tune.Report { return tune.Run(context.WithoutCancel(ctx), job) }))
		return solve.(func() *tune.Report)()
	}
	m.Run()
}
