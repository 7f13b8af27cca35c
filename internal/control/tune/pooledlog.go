package tune

import "github.com/coarseid/coarseid/plant"

// PreparedLog returns a log's data as a job that is Logged fits them, for a job that pools them with others.
func PreparedLog(data plant.Data, stride int) plant.Data {
	prepared, _ := prepareLog(data, max(stride, 1))
	return prepared
}
