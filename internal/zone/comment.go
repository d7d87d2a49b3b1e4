package zone

// Comment returns the note that is kept with the record, or "".
func (r Record) Comment() string {
	if r.Source == nil {
		return ""
	}
	return r.Source.Comment
}

// WithComment returns r with a Source of its own, which has this comment.
func (r Record) WithComment(comment string) Record {
	var source Source
	if r.Source != nil {
		source = *r.Source
	}
	source.Comment = comment
	r.Source = &source
	return r
}
