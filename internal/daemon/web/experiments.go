package web

import (
	"fmt"
	"mime"
	"net/http"
	"strconv"
	"time"

	"github.com/coarseid/coarseid/internal/files/text"
	"github.com/coarseid/coarseid/internal/store"
)

const (
	// listedExperiments bounds the files that one request reads.
	listedExperiments = 200
	// downloadTimeout lets a large file through a slow link, and in the end frees one that nobody reads.
	downloadTimeout = 10 * time.Minute
)

func listExperiments(archive store.Archive) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { writeJSON(w, archive.List(listedExperiments)) }
}

// experimentData serves an experiment's CSV file. The request gives a number, and never a part of a path.
func experimentData(archive store.Archive) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		asked := r.PathValue("number")
		missing := fmt.Sprintf("the store has no data of an experiment %q; /api/experiments lists the numbers", text.Excerpt(asked))
		number, err := strconv.Atoi(asked)
		if err != nil {
			http.Error(w, missing, http.StatusNotFound)
			return
		}
		file, err := archive.OpenData(number)
		if err != nil {
			http.Error(w, missing, http.StatusNotFound)
			return
		}
		defer file.Close()
		name := fmt.Sprintf("%s-%06d.csv", archive.Config.Name, number)
		w.Header().Set("Content-Type", "text/csv; charset=utf-8")
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
		_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(downloadTimeout))
		http.ServeContent(w, r, name, time.Time{}, file)
	}
}
