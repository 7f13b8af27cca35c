package logfile

import (
	"io"
	"slices"

	"github.com/coarseid/coarseid/plant"
)

// ReadDisturbed is Read for a log that also has these columns of measured disturbances. It returns their names apart.
func ReadDisturbed(from io.Reader, c Columns, disturbances []string) (log *Log, names []string, err error) {
	sensors, end := len(c.Sensors), len(c.Sensors)+len(disturbances)
	c.Sensors = slices.Concat(c.Sensors, disturbances)
	log, err = Read(from, c)
	if err != nil || len(disturbances) == 0 {
		return log, nil, err
	}
	for i := range log.Runs {
		run := &log.Runs[i]
		for t, row := range run.X {
			run.X[t] = row[:sensors:sensors]
			run.D = append(run.D, row[sensors:])
		}
	}
	names = slices.Clone(log.Names[sensors:end])
	log.Names = slices.Delete(log.Names, sensors, end)
	log.Units = slices.Delete(log.Units, sensors, end)
	return log, names, nil
}

// HasDisturbances reports whether Write writes columns of disturbances, after those of the actuators.
func HasDisturbances(data plant.Data) bool { return len(data.Runs) > 0 && data.Runs[0].D != nil }
