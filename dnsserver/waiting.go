package dnsserver

import (
	"bytes"
	"context"
	"sync"
	"time"

	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

const (
	// maxWaiting bounds the queries that wait, for each socket.
	maxWaiting = 4096
	// fairShare keeps this many places free for each that one question takes.
	// So a question gets a fifth of the room at most, and less as the room fills.
	fairShare = 4
	// maxWait ends the wait before the 5 seconds after which askers tend to.
	maxWait = 4500 * time.Millisecond
	// maxRounds allows for a query that needs A and then AAAA, and for a reload
	// or a change of target meanwhile.
	maxRounds = 3
)

// A waitingRoom holds one socket's queries whose answers are pending, each in a
// goroutine, so that the socket's loop can go on to the next.
type waitingRoom struct {
	ctx     context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	mu      sync.Mutex
	total   int
	waiting map[zone.Question]int
}

func newWaitingRoom() *waitingRoom {
	ctx, cancel := context.WithCancel(context.Background())
	return &waitingRoom{ctx: ctx, cancel: cancel, waiting: map[zone.Question]int{}}
}

// hold takes over the packet for which r has just found the answer pending, and
// will call send once, with the reply or with nil for none. If there is no room
// it returns false, and the caller sends the reply that it has.
func (w *waitingRoom) hold(r *responder, current func() *Server, packet []byte, send func(reply []byte)) bool {
	question := r.pending
	// No real query is this long, and keeping such ones would take much memory.
	if len(packet) > maxUDPSize || !w.enter(question) {
		return false
	}
	packet, later := bytes.Clone(packet), &responder{transport: r.transport, pending: question}
	w.running.Go(func() {
		defer w.leave(question)
		send(w.await(later, current, packet))
	})
	return true
}

// await looks the query up anew after each wait, so that the reply is as
// current as any other.
func (w *waitingRoom) await(r *responder, current func() *Server, packet []byte) (reply []byte) {
	ctx, cancel := context.WithTimeout(w.ctx, maxWait)
	defer cancel()
	for round := 0; round < maxRounds && r.isPending(); round++ {
		if outside := current().outside; outside != nil {
			outside.Await(ctx, r.pending)
		}
		reply = r.respond(current(), packet)
	}
	return reply
}

func (w *waitingRoom) enter(q zone.Question) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.waiting[q]*fairShare >= maxWaiting-w.total {
		return false
	}
	w.waiting[q]++
	w.total++
	return true
}

func (w *waitingRoom) leave(q zone.Question) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.total--
	if w.waiting[q]--; w.waiting[q] == 0 {
		delete(w.waiting, q)
	}
}

// close cuts the waits short, and returns once loop, which is all that calls
// hold, and the queries held have ended.
func (w *waitingRoom) close(loop *sync.WaitGroup) {
	w.cancel()
	loop.Wait()
	w.running.Wait()
}
