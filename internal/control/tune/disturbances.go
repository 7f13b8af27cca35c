package tune

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/coarseid/coarseid/identify"
	"github.com/coarseid/coarseid/internal/numeric/la"
	"github.com/coarseid/coarseid/plant"
	"github.com/coarseid/coarseid/synthesize"
)

// runDisturbed is Run for a job with measured disturbances. It fits those whose effect the data
// show. They must not cost a certificate, so after a refusal it tries again without any, unless more data are on their way.
func runDisturbed(ctx context.Context, job *Job) *Report {
	began := time.Now()
	without := *job
	without.Disturbances = nil
	with := without
	// A proved bound has no room for further unknowns.
	if job.Identify.Noise == 0 {
		with.Data, with.Identify.Disturbances = relevantDisturbances(job)
	}
	used, choosing := with.Identify.Disturbances, time.Since(began)

	var report *Report
	if len(used) == 0 {
		report = runByKind(ctx, &without)
	} else {
		report = runByKind(ctx, &with)
		switch {
		case report.Result.Outcome == synthesize.Certified:
			report.Notes = append(report.Notes, "fed forward: "+strings.Join(used, ", "))
		case report.MoreData && job.Patience != nil && !job.Patience.Ended && job.Patience.Waits < patientWaits:
		default:
			if plain := runByKind(ctx, &without); plain.Result.Outcome == synthesize.Certified {
				plain.Notes = append(plain.Notes, fmt.Sprintf("not fed forward: %s; the model with them is refused, since %s; refine may help", strings.Join(used, ", "), report.Result.Reason))
				report = plain
			}
		}
	}
	unused := slices.DeleteFunc(slices.Clone(job.Disturbances), func(name string) bool { return slices.Contains(used, name) })
	if len(unused) > 0 {
		report.Notes = append(report.Notes, "not fed forward, since the data show no effect of their own: "+strings.Join(unused, ", ")+"; refine while they move")
	}
	report.IdentifyTime += choosing
	return report
}

// relevantDisturbances judges the disturbances in steps of the model. It returns the job's ticks with the relevant ones alone.
func relevantDisturbances(job *Job) (plant.Data, []string) {
	o := job.Identify
	o.Disturbances = job.Disturbances
	clean, _ := identify.DropSpikes(job.Data)
	columns := identify.RelevantDisturbances(identify.Decimate(clean, job.Stride), o)
	var names []string
	for _, k := range columns {
		names = append(names, job.Disturbances[k])
	}
	data := job.Data
	data.Runs = nil
	for _, run := range job.Data.Runs {
		if run.D != nil && columns != nil {
			run.D = la.FromRows(run.D).Pick(nil, columns).Rows()
			data.Runs = append(data.Runs, run)
		}
	}
	return data, names
}
