// Package zone holds names, records and their rules, the in-memory index of a
// zone, and the look-up that answers a query from it.
//
// Everything here is immutable once built, and does no I/O. It may import
// miekg/dns and internal/persistent, and nothing else of this module.
package zone
