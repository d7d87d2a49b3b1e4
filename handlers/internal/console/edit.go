package console

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
)

var editPage = newPage[editView](namesPath, "edit")

type editView struct {
	Name zone.Name
	Path string
	Form *form
}

func pathToEdit(top zone.Name, r zone.Record) string {
	return editPath + "?" + url.Values{"name": {top.String()}, "at": {r.Name.String()}, "record": {recordKey(r)}}.Encode()
}

// recordKey identifies a record among those of its name. The data itself can
// be too long for an address.
func recordKey(r zone.Record) string {
	return fmt.Sprintf("%d-%.12x", uint16(r.Type), sha256.Sum256([]byte(r.Data)))
}

// fieldValue returns a record's value as far as a text field can hold it.
func fieldValue(r zone.Record) string {
	return strings.Map(func(c rune) rune {
		if unicode.IsControl(c) {
			return unicode.ReplacementChar
		}
		return c
	}, r.Value())
}

// readRecord returns the form's record. If its value is still that of old, it
// has old's exact data.
func readRecord(f *form, top zone.Name, old zone.Record) zone.Record {
	name := f.host(top)
	typ, err := zone.ParseType(f.text("type"))
	if f.text("type") == "" {
		err = errors.New("enter a type")
	}
	f.check("type", err)
	ttl, ttlErr := strconv.ParseUint(cmp.Or(f.text("ttl"), "0"), 10, 31)
	if ttlErr != nil {
		f.check("ttl", fmt.Errorf("enter whole seconds, up to %d", zone.MaxTTL))
	}
	if err != nil {
		return zone.Record{}
	}
	if typ == old.Type && f.values.Get("value") == fieldValue(old) {
		return zone.Record{Name: name, Type: typ, TTL: uint32(ttl), Data: old.Data}
	}
	r, err := parseValue(cmp.Or(name, top), typ, uint32(ttl), f.text("value"))
	f.check("value", err)
	return r
}

func parseValue(name zone.Name, typ zone.Type, ttl uint32, value string) (zone.Record, error) {
	switch {
	case value == "":
		return zone.Record{}, errors.New("enter a value")
	case typ == zone.TypeTXT && strings.HasPrefix(value, `"`) && strings.HasSuffix(value, `"`):
		return zone.ParseRecord(name, typ, ttl, value, zone.Root) // as copied from a zone file
	}
	return zone.NewRecord(name, typ, ttl, value)
}

// submit reports whether the form is sound and write took effect, and else notes why not.
func submit(v *pages.Visit, f *form, write func() error) bool {
	if !f.isSound() {
		return false
	}
	err := write()
	if err != nil {
		f.refuse(v, fieldFor(err, map[authority.Kind]string{
			authority.Forbidden: "host", authority.Conflict: "host", authority.Invalid: "value",
		}), err)
	}
	return err == nil
}

func (c *console) editOne(v *pages.Visit, action authority.Action, r zone.Record) error {
	_, err := c.service.Edit(v.Request.Context(), caller(v), authority.Edit{Ops: []authority.Op{{Action: action, Record: r}}})
	return err
}

func (c *console) addRecord(v *pages.Visit, top zone.Name) error {
	f := newForm(v.Form)
	r := readRecord(f, top, zone.Record{})
	if !submit(v, f, func() error { return c.editOne(v, authority.Create, r) }) {
		return c.listRecords(v, top, f)
	}
	c.finish(v, recordsPath, top, added)
	return nil
}

// findRecord returns the record that the query names.
func (c *console) findRecord(v *pages.Visit) (zone.Record, error) {
	name, err := queryName(v, "at")
	if err != nil {
		return zone.Record{}, err
	}
	records, err := c.service.Records(v.Request.Context(), caller(v), name)
	if err != nil {
		return zone.Record{}, err
	}
	i := slices.IndexFunc(records, func(r zone.Record) bool { return r.Name == name && recordKey(r) == v.Query.Get("record") })
	if i < 0 {
		return zone.Record{}, authority.Errorf(authority.NotFound, "this record has been changed or deleted since you opened it")
	}
	return records[i], nil
}

func (c *console) offerEdit(v *pages.Visit, top zone.Name) error {
	r, err := c.findRecord(v)
	if err != nil {
		return err
	}
	host := cmp.Or(r.Name.Relative(top), "@")
	if read, _ := pages.ParseHost(host, top); read != r.Name { // such as example.com.example.com
		host = r.Name.FQDN()
	}
	f := newForm(url.Values{"host": {host}, "type": {r.Type.String()}, "ttl": {fmt.Sprint(r.TTL)}, "value": {fieldValue(r)}})
	editPage.render(v, f.status, editView{top, pathToEdit(top, r), f})
	return nil
}

func (c *console) editRecord(v *pages.Visit, top zone.Name) error {
	old, err := c.findRecord(v)
	if err != nil {
		return err
	}
	f, done := newForm(v.Form), deleted
	write := func() error { return c.editOne(v, authority.Delete, old) }
	if v.Form.Get("action") != "delete" {
		next := readRecord(f, top, old)
		done, write = saved, func() error {
			_, err := c.service.Replace(v.Request.Context(), caller(v), old, next)
			return err
		}
	}
	if submit(v, f, write) {
		c.finish(v, recordsPath, top, done)
	} else {
		editPage.render(v, f.status, editView{top, pathToEdit(top, old), f})
	}
	return nil
}
