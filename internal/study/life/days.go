package life

import (
	"math"
	"time"
)

// workingDay is a job on a heater: a cold start, and then changes of its setpoint and its load. It rests at weekends.
func (l *life) workingDay(today int) {
	if today%7 >= 5 {
		return
	}
	rise, tau := l.setpoint-20, l.timeConstant()
	share := func(lo, hi float64) time.Duration { return time.Duration(l.between(lo, hi) * float64(tau)) }
	l.air = l.between(12, 30)
	l.morePower = l.between(-0.15, 0.15) // The mains differ from day to day.
	l.moreCapacity = l.between(0, 0.3)
	l.moreLoss = 0
	l.putAway()
	l.aim(20 + rise*l.between(0.7, 1.15))
	l.send("start")
	l.pass(share(1.5, 2.5))
	for range 8 {
		switch l.IntN(5) {
		case 0:
			l.aim(20 + rise*l.between(0.5, 1.15))
		case 1: // A fan changes its speed.
			l.moreLoss = l.between(0, 0.5)
		case 2: // A door is open, or cold material goes in.
			l.otherHeat = -l.loss * (l.temperature() - l.air) * l.between(0.5, 2)
			l.pass(share(0.02, 0.06))
			l.otherHeat = 0
		case 3:
			l.send("stop")
			l.pass(share(0.05, 1))
			l.send("start")
		}
		l.pass(share(0.3, 1.2))
	}
}

// dayAtHome is a day in a room, with its weather, sun, windows, a wood stove, a lower setpoint at night, and perhaps a boiler that is off then.
func (l *life) dayAtHome(today int) {
	const slot = 15 * time.Minute
	season := 9 - 9*math.Cos(2*math.Pi*float64(today)/365)
	before, after := l.air, min(max(season+0.7*(l.air-season)+2.5*l.NormFloat64(), -12), 22)
	sun, stove := l.loss*l.between(0, 10), 0.0
	if season < 8 && l.chance(0.4) {
		stove = l.loss * l.between(10, 35)
	}
	for clock := time.Duration(0); clock < day; clock += slot {
		hour := clock.Hours()
		daylight := -math.Cos(2 * math.Pi * hour / 24)
		l.air = before + (after-before)*hour/24 + 4*(daylight+1)
		l.otherHeat = sun * math.Pow(max(daylight, 0), 2)
		if hour >= 18 && hour < 22 {
			l.otherHeat += stove
		}
		l.morePower = 0
		if l.sharesBoiler && hour < 6 {
			l.morePower = -1
		}
		l.moreLoss = 0
		if hour >= 7 && l.chance(0.02) {
			l.moreLoss = l.between(1, 4) // A window is open.
		}
		switch {
		case hour == 6:
			l.aim(l.between(20, 22))
		case hour == 22 && l.chance(0.5):
			l.aim(l.between(16, 19))
		case l.chance(0.0005):
			l.Restart()
		}
		l.pass(slot)
	}
	l.air = after
}

// brewingDay is one or two batches, once a week.
func (l *life) brewingDay(today int) {
	if today%7 != 0 {
		return
	}
	l.air = l.between(5, 25)
	l.putAway()
	l.brew()
	if l.chance(0.5) {
		l.refill()
		l.brew()
	}
}

// brew heats the water, adds the grain, holds the rests of a mash, and boils.
func (l *life) brew() {
	l.moreCapacity = l.between(-0.3, 0.3)
	l.moreLoss = 0
	l.send("start")
	for n, rest := range []float64{l.between(45, 55), l.between(62, 68), l.between(72, 78)} {
		l.heatTo(rest, rest-1)
		if n == 0 {
			l.pourIn(l.temperature()-l.between(2, 6), l.minutes(1, 3))
		}
		l.moreLoss = l.between(0, 0.7) // The lid is on or off.
		l.pass(l.minutes(10, 45))
	}
	l.moreLoss = 0
	l.heatTo(100, l.boilsAt)
	l.pass(l.minutes(20, 45))
	l.pourIn(l.temperature()-l.between(0, 3), time.Minute)
	l.pass(l.minutes(20, 45))
}

// heatTo sends a setpoint, and waits for a temperature.
func (l *life) heatTo(setpoint, awaited float64) {
	const patience = 180 // minutes
	l.aim(setpoint)
	for waited := 0; waited < patience && l.temperature() < awaited; waited++ {
		l.pass(time.Minute)
	}
}

// pourIn takes the body to a temperature within some time.
func (l *life) pourIn(temperature float64, within time.Duration) {
	ticks := max(within/l.tick, 1)
	change := (temperature - l.temperature()) / float64(ticks)
	for range ticks {
		l.Plant.X[bodyState] += change
		l.pass(l.tick)
	}
}

// refill replaces the wort with cold water, under stop or manual.
func (l *life) refill() {
	if l.chance(0.5) {
		l.send("stop")
	} else {
		l.holdAt(0)
	}
	l.pourIn(l.air, l.minutes(1, 10))
	l.pass(l.minutes(1, 15))
}
