package summary

import (
	"go.uber.org/zap"

	"github.com/coarseid/coarseid/synthesize"
)

// Log writes a summary's sentences, if there is one.
func Log(log *zap.Logger, s *synthesize.Summary) {
	words := Say(s)
	if words.Plant != nil {
		log.Info("the plant", zap.Strings("summary", words.Plant))
	}
	if words.Loop != nil {
		log.Info("the loop, as predicted", zap.Strings("summary", words.Loop))
	}
}

// LogComparison writes the sentences of Compare, if there are any, with the id of the old controller.
func LogComparison(log *zap.Logger, old string, sentences []string) {
	if sentences != nil {
		log.Info("old → new", zap.String("old", old), zap.Strings("summary", sentences))
	}
}
