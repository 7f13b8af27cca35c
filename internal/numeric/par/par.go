// Package par spreads independent pieces of work over the cores.
package par

import (
	"runtime"
	"sync"
	"sync/atomic"
)

// Workers is the number of goroutines worth using.
func Workers() int { return min(runtime.GOMAXPROCS(0), runtime.NumCPU()) }

// For calls f(worker, i) for each i below n, on at most workers goroutines.
// No two concurrent calls share a worker number, so it can index scratch space.
func For(workers, n int, f func(worker, i int)) {
	if min(workers, n) <= 1 {
		for i := range n {
			f(0, i)
		}
		return
	}
	var next atomic.Int64
	work := func(w int) {
		for {
			i := int(next.Add(1)) - 1
			if i >= n {
				return
			}
			f(w, i)
		}
	}
	var wg sync.WaitGroup
	for w := 1; w < min(workers, n); w++ {
		wg.Go(func() { work(w) })
	}
	work(0)
	wg.Wait()
}
