package console

import (
	"bytes"
	"fmt"
	"net/http"
	"net/url"

	"github.com/caddynamedrop/caddy-namedrop/handlers/internal/pages"
	"github.com/caddynamedrop/caddy-namedrop/internal/authority"
	"github.com/caddynamedrop/caddy-namedrop/internal/zone"
	"github.com/caddynamedrop/caddy-namedrop/internal/zonefile"
)

const (
	// largeFile is the size in bytes from which an import shows its progress.
	largeFile = 256 << 10
	// maxPreviewed bounds each side of the difference on the page.
	maxPreviewed = 1000
)

var (
	uploadPage   = newPage[uploadView](namesPath, "upload")
	previewPage  = newPage[previewView](namesPath, "preview")
	importedPage = newPage[previewView](namesPath, "imported")
)

type uploadView struct {
	Name zone.Name
	Form *form
}

type previewView struct {
	Name            zone.Name
	Upload, Problem string
	*authority.Difference
	Shown difference
}

// A difference is what the template "difference" shows: records before and
// after, and how many more there are.
type difference struct {
	Removed, Added         []zone.Record
	MoreRemoved, MoreAdded int
}

func newDifference(removed, added []zone.Record, most int) difference {
	d := difference{Removed: removed[:min(len(removed), most)], Added: added[:min(len(added), most)]}
	d.MoreRemoved, d.MoreAdded = len(removed)-len(d.Removed), len(added)-len(d.Added)
	return d
}

func (c *console) export(v *pages.Visit, top zone.Name) error {
	records, err := c.service.Export(v.Request.Context(), caller(v), top)
	if err != nil {
		return err
	}
	_ = zonefile.Write(v.Download(top.String()+".zone"), top, records) // it fails only once the browser has gone
	return nil
}

func (c *console) offerImport(v *pages.Visit, top zone.Name) error {
	uploadPage.render(v, http.StatusOK, uploadView{top, newForm(url.Values{})})
	return nil
}

func refuseFile(v *pages.Visit, top zone.Name, err error) {
	f := newForm(url.Values{})
	f.refuse(v, "file", err)
	uploadPage.render(v, f.status, uploadView{top, f})
}

// previewImport reads an uploaded file, keeps it, and shows what it would change.
func (c *console) previewImport(v *pages.Visit, top zone.Name) error {
	arrival, err := c.uploads.begin(v.User)
	if err != nil {
		refuseFile(v, top, err)
		return nil
	}
	defer arrival.end()
	file, err := c.readUpload(v, top, arrival)
	if err == nil {
		err = c.showPreview(v, file, nil)
	}
	if err != nil {
		refuseFile(v, top, err)
	}
	return nil
}

func (c *console) readUpload(v *pages.Visit, top zone.Name, arrival *arrival) (*upload, error) {
	// A browser shows nothing until it has sent all, so progress starts after that.
	text, err := v.ReadFile(c.service.Limits().ZoneFile, arrival)
	if err != nil {
		return nil, err
	}
	file := newUpload(v.User, int64(len(text)))
	file.Upload, err = c.service.ReadZoneFile(v.Request.Context(), caller(v), top, bytes.NewReader(text), func(p zonefile.Progress) {
		file.tell(v, pages.Step{Text: fmt.Sprintf("Reading the file: %d records so far", p.Records), Done: p.Bytes, Of: file.size})
	})
	return file, err
}

// tell shows the progress, if the file is large enough to wait for.
func (u *upload) tell(v *pages.Visit, step pages.Step) {
	if u.size >= largeFile {
		previewPage.progress(v, step)
	}
}

// showPreview shows the difference, below the refusal of an earlier one if there is any.
func (c *console) showPreview(v *pages.Visit, file *upload, refusal error) error {
	file.tell(v, pages.Step{Text: "Comparing the file with the present records"})
	d, err := c.service.PreviewImport(v.Request.Context(), caller(v), file.Upload)
	if err != nil {
		return err
	}
	c.uploads.keep(file)
	view := previewView{Name: file.Top, Upload: file.id, Difference: d, Shown: newDifference(d.Remove, d.Add, maxPreviewed)}
	status := http.StatusOK
	if refusal != nil {
		status, view.Problem = v.Explain(refusal)
	}
	previewPage.render(v, status, view)
	return nil
}

func (c *console) applyImport(v *pages.Visit, top zone.Name) error {
	file, fingerprint := c.uploads.take(v.User, v.Form.Get("upload")), v.Form.Get("fingerprint")
	if file == nil || fingerprint == "" {
		refuseFile(v, top, authority.Errorf(authority.NotFound, "that preview has expired, or has been applied already; choose the file again"))
		return nil
	}
	file.tell(v, pages.Step{Text: "Applying the changes"})
	d, err := c.service.Import(v.Request.Context(), caller(v), file.Upload, fingerprint)
	if err == nil {
		importedPage.render(v, http.StatusOK, previewView{Name: file.Top, Difference: d})
	} else if err = c.showPreview(v, file, err); err != nil {
		refuseFile(v, top, err)
	}
	return nil
}
