//go:build !linux

package clock

import (
	"context"
	"time"
)

func everyPrecisely(context.Context, time.Duration, func(Tick)) bool { return false }
