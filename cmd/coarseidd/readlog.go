package main

import (
	"cmp"
	"fmt"

	"go.uber.org/zap"

	"github.com/coarseid/coarseid/internal/control/tune"
	"github.com/coarseid/coarseid/internal/files/logfile"
	"github.com/coarseid/coarseid/plant"
)

// readLog fills the job's data and signals from a log, and says how it read the file.
func readLog(path string, columns logfile.Columns, disturbances []string, job *tune.Job, log *zap.Logger) (*logfile.Log, error) {
	file, name, err := openInput(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	recorded, disturbances, err := logfile.ReadDisturbed(file, columns, disturbances)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	job.Data = recorded.Data
	if job.Disturbances == nil {
		job.Disturbances = disturbances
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
	log.Info("read", zap.Int("rows", recorded.Rows), zap.Int("incomplete", recorded.Incomplete), zap.Int("runs", len(recorded.Runs)),
		zap.Duration("period", recorded.Period), zap.String("time_column", cmp.Or(recorded.TimeColumn, logfile.NoColumn)))
	return recorded, nil
}
