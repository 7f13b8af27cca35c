package main

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/conform"
	"github.com/coarseid/coarseid/internal/files/logfile"
	"github.com/coarseid/coarseid/plant"
)

// maxFitRows keeps the fit of a long log within 100 MB. More rows would hardly narrow the model's error.
const maxFitRows = 200_000

// readLog fills the job's data and signals from a log, and says how it read the file. With a tick, the job has a config's signals.
func readLog(path string, columns logfile.Columns, disturbances []string, job *tune.Job, log *zap.Logger) error {
	file, name, err := openInput(path)
	if err != nil {
		return err
	}
	defer file.Close()
	columns.MaxRows = maxFitRows
	columns.KeepPeriod = job.Stride > 1 // A stride counts the file's own rows.
	columns.Disturbances = disturbances
	recorded, err := logfile.Read(file, columns)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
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
	if columns.Tick == 0 {
		return nil
	}
	return conformLog(recorded, columns.Tick, job, log)
}

// conformLog makes a log what a daemon with the job's signals would have recorded at a tick.
func conformLog(recorded *logfile.Log, tick time.Duration, job *tune.Job, log *zap.Logger) error {
	warnings, err := conform.Signals(recorded, job.Sensors, job.Actuators)
	if err != nil {
		return err
	}
	rows, err := conform.RowsPerTick(recorded.Period, tick)
	if err != nil {
		return err
	}
	if recorded.TimeColumn == "" && rows == 1 {
		warnings = append(warnings, fmt.Sprintf("the log tells no period, so each row is taken as one tick of %v; pass --period if it is not", tick))
	}
	data, codes := conform.DropErrorCodes(recorded.Data, job.Sensors)
	if codes > 0 {
		warnings = append(warnings, fmt.Sprintf("%d readings are far past their sensor's limits, and are left out as error codes", codes))
	}
	for _, w := range warnings {
		log.Warn("assumed", zap.String("reason", w))
	}
	job.Data = conform.ToTicks(data, rows)
	job.Period = plant.Duration(tick)
	if job.Data.Transitions() == 0 {
		return fmt.Errorf("no unbroken stretch of the log lasts a tick of %v; record for longer, or pass --period if its time was misread", tick)
	}
	if rows > 1 {
		log.Info("brought to the tick", zap.Int("rows_per_tick", rows), zap.Duration("tick", tick))
	}
	return nil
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
