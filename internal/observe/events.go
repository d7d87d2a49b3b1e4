package observe

import (
	"context"
	"time"

	"go.uber.org/zap"
	"golang.org/x/time/rate"
)

// Caddy calls subscribers on the goroutine that emits. The queue keeps one that
// is slow, or that writes records itself, from holding up a write.
var (
	queue        = make(chan notice, 4096)
	dropWarnings = rate.Sometimes{Interval: time.Minute}
)

func (o *Observer) enqueue(n notice) {
	select {
	case queue <- n:
	default:
		droppedEvents.Inc()
		dropWarnings.Do(func() { o.log.Warn("dropping events: their subscribers are too slow", zap.Int("waiting", cap(queue))) })
	}
}

// Deliver emits the waiting events until ctx ends, and leaves the rest to the
// next config. All apps must have started. It returns only when the subscriber
// that it is calling does.
func (o *Observer) Deliver(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case n := <-queue:
			o.emit(n)
		case <-ctx.Done():
		}
	}
}

func (o *Observer) emit(n notice) {
	defer func() {
		if cause := recover(); cause != nil {
			o.log.Error("an event's subscriber failed", zap.String("event", n.event), zap.Any("panic", cause), zap.Stack("stack"))
		}
	}()
	if o.events.ShouldEmit(n.event) {
		o.events.Emit(o.ctx, n.event, n.data())
	}
}
