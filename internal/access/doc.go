// Package access says who may touch what: users, scopes, grants, their
// secrets, and the limits on them.
//
// It does no I/O, and may import only internal/zone of this module.
package access
