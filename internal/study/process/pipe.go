package process

import "slices"

// parcel is a value that entered a pipe when a certain volume had gone in.
type parcel struct{ at, value float64 }

// pipe is plug flow, so its dead time is its volume over the flow.
type pipe struct {
	parcels []parcel // oldest first, and never empty
	outlet  int      // the latest parcel to have reached the far end
}

// pass pushes in an amount of a value, and returns the value that went in one volume earlier.
func (p *pipe) pass(value, amount, volume float64) float64 {
	if p.outlet > len(p.parcels)/2 {
		p.parcels = slices.Delete(p.parcels, 0, p.outlet) // The room is used again.
		p.outlet = 0
	}
	total := p.parcels[len(p.parcels)-1].at + amount
	p.parcels = append(p.parcels, parcel{total, value})
	leaving := total - volume
	for p.outlet+2 < len(p.parcels) && p.parcels[p.outlet+1].at <= leaving {
		p.outlet++
	}
	older, newer := p.parcels[p.outlet], p.parcels[p.outlet+1]
	if leaving <= older.at {
		return older.value
	}
	return older.value + (newer.value-older.value)*(leaving-older.at)/(newer.at-older.at)
}
