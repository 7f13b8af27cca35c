package main

import (
	"cmp"
	"fmt"
	"strings"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/logfile"
	"github.com/coarseid/coarseid/plant"
)

// maxFitRows keeps the fit of a long log within 100 MB. More rows would hardly narrow the model's error.
const maxFitRows = 200_000

// readLog fills the job's data and signals from a log, and says how it read the file.
func readLog(path string, columns logfile.Columns, disturbances []string, job *tune.Job, log *zap.Logger) (*logfile.Log, error) {
	file, name, err := openInput(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	columns.MaxRows = maxFitRows
	columns.KeepPeriod = job.Stride > 1 // A stride counts the file's own rows.
	columns.Disturbances = disturbances
	recorded, err := logfile.Read(file, columns)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	job.Data = recorded.Data
	if job.Disturbances == nil {
		job.Disturbances = recorded.DisturbanceNames
	}
	job.Period = plant.Duration(recorded.Period)
	if job.Sensors == nil {
		for i, name := range recorded.Names {
			if i < len(columns.Sensors) {
				job.Sensors = append(job.Sensors, plant.Sensor{Name: name, Unit: recorded.Units[i]})
			} else {
				job.Actuators = append(job.Actuators, plant.Actuator{Name: name, Unit: recorded.Units[i]})
			}
		}
	}
	logReading(recorded, log)
	return recorded, nil
}

func logReading(recorded *logfile.Log, log *zap.Logger) {
	period := zap.Duration("period", recorded.Period)
	if recorded.Period == 0 {
		period = zap.String("period", "unknown")
	}
	log.Info("read", zap.String("form", recorded.Form), zap.Int("rows", recorded.Rows),
		zap.String("time_column", cmp.Or(recorded.TimeColumn, logfile.NoColumn)), period,
		zap.Int("incomplete", recorded.Incomplete), zap.Int("skipped_lines", recorded.Skipped),
		zap.Int("gaps", recorded.Gaps), zap.Int("runs", len(recorded.Runs)))
	for _, note := range recorded.Notes {
		log.Info("read", zap.String("note", note))
	}
	for _, warning := range recorded.Warnings {
		log.Warn("check how the log was read", zap.String("reason", warning))
	}
}

// listSignals returns the error that asks for the sensors, with the signals that the log has.
func listSignals(path string) error {
	const needs = "fit needs --sensors and --actuators, or -c FILE"
	file, name, err := openInput(path)
	if err != nil {
		return err
	}
	defer file.Close()
	found, err := logfile.List(file)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return fmt.Errorf("%s. %s (%s; time column: %s) has these signals: %s",
		needs, name, found.Form, cmp.Or(found.TimeColumn, logfile.NoColumn), strings.Join(found.Signals, ", "))
}
