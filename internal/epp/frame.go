package epp

import (
	"encoding/binary"
	"io"
)

const (
	// A frame starts with its length, which counts these bytes too (RFC 5734 section 4).
	headerSize = 4
	maxFrame   = 64 << 10
)

// readFrame returns a frame's XML. After a *failure the next frame cannot be found.
func readFrame(r io.Reader) ([]byte, error) {
	var header [headerSize]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return nil, err
	}
	size := binary.BigEndian.Uint32(header[:])
	if size < headerSize || size > maxFrame {
		return nil, fail(failedClosing, "the frame announces %d bytes; it must have from %d to %d, with its header", size, headerSize, maxFrame)
	}
	payload := make([]byte, size-headerSize)
	_, err := io.ReadFull(r, payload)
	return payload, err
}

// writeFrame uses one write, since some clients expect a frame in one TLS record.
func writeFrame(w io.Writer, payload []byte) error {
	header := binary.BigEndian.AppendUint32(nil, uint32(headerSize+len(payload)))
	_, err := w.Write(append(header, payload...))
	return err
}
