package dnsserver

import (
	"bytes"
	"context"
	"strings"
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
	// maxRounds allows for a query that needs slow work, A and then AAAA, and for
	// a reload or a change of target meanwhile.
	maxRounds = 4
)

// pending says why a reply is worth holding back for a better one.
type pending struct {
	// question is what the Outside has yet to learn, or else the key of slow work.
	question zone.Question
	slow     bool
}

func (r *responder) isPending() bool { return r.pending.question.Name != "" }

// postpone keeps slow work off a socket's loop. If it returns true, the caller
// makes the reply for when the waiting room is full; otherwise the request is
// answered anew from there, and postpone then returns false. Requests with the
// same key, which needs a name, share a part of the room.
func (r *responder) postpone(key zone.Question) bool {
	if !r.mayBlock && !r.isPending() {
		r.pending = pending{question: key, slow: true}
	}
	return !r.mayBlock
}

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
	question := r.pending.question
	question.Name = zone.Name(strings.Clone(string(question.Name))) // It may be the query's.
	// No real query is this long, and keeping such ones would take much memory.
	if len(packet) > maxUDPSize && !r.holdsUpdate() || !w.enter(question) {
		return false
	}
	packet = bytes.Clone(packet)
	later := &responder{transport: r.transport, from: r.from, tally: r.tally, open: w.ctx, mayBlock: true, pending: pending{question, r.pending.slow}}
	w.running.Go(func() {
		defer w.leave(question)
		reply := w.await(later, current, packet)
		later.count(reply)
		send(reply)
	})
	return true
}

// await looks the query up anew after each wait, so that the reply is as
// current as any other.
func (w *waitingRoom) await(r *responder, current func() *Server, packet []byte) (reply []byte) {
	ctx, cancel := context.WithTimeout(w.ctx, maxWait)
	defer cancel()
	r.signing.patience = ctx
	for round := 0; round < maxRounds && r.isPending(); round++ {
		if outside := current().outside; outside != nil && !r.pending.slow {
			outside.Await(ctx, r.pending.question)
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

// close cuts the waits short, and returns once the queries held have ended.
// It first waits for the loops given, after which nothing may call hold.
func (w *waitingRoom) close(loops ...*sync.WaitGroup) {
	w.cancel()
	for _, loop := range loops {
		loop.Wait()
	}
	w.running.Wait()
}
