// Package template reads Domain Connect templates, renders them for a name,
// and works out what applying or reverting one changes.
//
// It does no I/O but for reading a folder of templates, and checks no
// permission. It may import internal/zone, and nothing else of this module.
package template
