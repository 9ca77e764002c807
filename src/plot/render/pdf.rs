//! A figure as one page of PDF: its paths, its pictures, and its text as outlines.

use std::io::{self, Write};

use flate2::write::ZlibEncoder;
use pdf_writer::types::{LineCapStyle, LineJoinStyle};
use pdf_writer::{Content, Filter, Finish, Name, Pdf, Rect, Ref, TextStr};
use resvg::tiny_skia::{self, PathSegment, Pixmap, Point, Transform};
use resvg::usvg::{self, Group, ImageKind, LineCap, LineJoin, Node, Paint};

/// SVG counts 96 pixels to the inch, and PDF 72 points.
const POINTS_PER_PIXEL: f32 = 0.75;

pub fn encode_pdf(tree: &usvg::Tree, creator: &str) -> io::Result<Vec<u8>> {
    let width = tree.size().width() * POINTS_PER_PIXEL;
    let height = tree.size().height() * POINTS_PER_PIXEL;
    let mut page = Page { content: Content::new(), opacities: Vec::new(), pictures: Vec::new() };
    // PDF counts upwards from the bottom of the page.
    page.content.transform([POINTS_PER_PIXEL, 0.0, 0.0, -POINTS_PER_PIXEL, 0.0, height]);
    page.group(tree.root(), 1.0)?;
    page.into_file(Rect::new(0.0, 0.0, width, height), creator)
}

struct Page {
    content: Content,
    /// What the content refers to, as `O0`, `O1` … and `P0`, `P1` …
    opacities: Vec<f32>,
    pictures: Vec<Pixmap>,
}

impl Page {
    fn group(&mut self, group: &Group, outer_opacity: f32) -> io::Result<()> {
        if group.mask().is_some() || !group.filters().is_empty() {
            return Err(unsupported("masks or filters"));
        }
        let opacity = outer_opacity * group.opacity().get();
        self.content.save_state().transform(matrix(group.transform()));
        if let Some(clip) = group.clip_path() {
            self.clip(clip)?;
        }
        for node in group.children() {
            match node {
                Node::Group(group) => self.group(group, opacity)?,
                Node::Text(text) => self.group(text.flattened(), opacity)?,
                Node::Path(path) => self.path(path, opacity)?,
                Node::Image(image) => self.picture(image, opacity)?,
            }
        }
        self.content.restore_state();
        Ok(())
    }

    fn clip(&mut self, clip: &usvg::ClipPath) -> io::Result<()> {
        match clip.root().children() {
            [Node::Path(path)] if clip.transform().is_identity() => self.trace(path.data()),
            _ => return Err(unsupported("clipping by anything but one shape")),
        }
        self.content.clip_nonzero().end_path();
        Ok(())
    }

    fn path(&mut self, path: &usvg::Path, opacity: f32) -> io::Result<()> {
        if let Some(fill) = path.fill() {
            let [red, green, blue] = colour(fill.paint())?;
            self.set_opacity(opacity * fill.opacity().get());
            self.content.set_fill_rgb(red, green, blue);
            self.trace(path.data());
            match fill.rule() {
                usvg::FillRule::NonZero => self.content.fill_nonzero(),
                usvg::FillRule::EvenOdd => self.content.fill_even_odd(),
            };
        }
        if let Some(stroke) = path.stroke() {
            self.set_opacity(opacity * stroke.opacity().get());
            self.set_pen(stroke)?;
            self.trace(path.data());
            self.content.stroke();
        }
        Ok(())
    }

    fn set_pen(&mut self, stroke: &usvg::Stroke) -> io::Result<()> {
        let [red, green, blue] = colour(stroke.paint())?;
        let dashes = stroke.dasharray().unwrap_or_default();
        self.content
            .set_stroke_rgb(red, green, blue)
            .set_line_width(stroke.width().get())
            .set_miter_limit(stroke.miterlimit().get())
            .set_dash_pattern(dashes.iter().copied(), stroke.dashoffset())
            .set_line_join(match stroke.linejoin() {
                LineJoin::Miter | LineJoin::MiterClip => LineJoinStyle::MiterJoin,
                LineJoin::Round => LineJoinStyle::RoundJoin,
                LineJoin::Bevel => LineJoinStyle::BevelJoin,
            })
            .set_line_cap(match stroke.linecap() {
                LineCap::Butt => LineCapStyle::ButtCap,
                LineCap::Round => LineCapStyle::RoundCap,
                LineCap::Square => LineCapStyle::ProjectingSquareCap,
            });
        Ok(())
    }

    fn set_opacity(&mut self, opacity: f32) {
        let index = self.opacities.iter().position(|&known| known == opacity).unwrap_or_else(|| {
            self.opacities.push(opacity);
            self.opacities.len() - 1
        });
        self.content.set_parameters(Name(format!("O{index}").as_bytes()));
    }

    fn trace(&mut self, path: &tiny_skia::Path) {
        let mut last = Point::zero();
        for segment in path.segments() {
            match segment {
                PathSegment::MoveTo(to) => self.content.move_to(to.x, to.y),
                PathSegment::LineTo(to) => self.content.line_to(to.x, to.y),
                PathSegment::QuadTo(control, to) => {
                    // PDF has only cubic curves.
                    let [a, b] = [last, to].map(|end| {
                        Point::from_xy((end.x + 2.0 * control.x) / 3.0, (end.y + 2.0 * control.y) / 3.0)
                    });
                    self.content.cubic_to(a.x, a.y, b.x, b.y, to.x, to.y)
                }
                PathSegment::CubicTo(a, b, to) => self.content.cubic_to(a.x, a.y, b.x, b.y, to.x, to.y),
                PathSegment::Close => self.content.close_path(),
            };
            if let PathSegment::MoveTo(to)
            | PathSegment::LineTo(to)
            | PathSegment::QuadTo(_, to)
            | PathSegment::CubicTo(_, _, to) = segment
            {
                last = to;
            }
        }
    }

    fn picture(&mut self, image: &usvg::Image, opacity: f32) -> io::Result<()> {
        let ImageKind::PNG(png) = image.kind() else { return Err(unsupported("pictures other than PNG")) };
        let size = image.size();
        self.set_opacity(opacity);
        self.content
            .save_state()
            .transform([size.width(), 0.0, 0.0, -size.height(), 0.0, size.height()])
            .x_object(Name(format!("P{}", self.pictures.len()).as_bytes()))
            .restore_state();
        self.pictures.push(Pixmap::decode_png(png)?);
        Ok(())
    }

    fn into_file(self, bounds: Rect, creator: &str) -> io::Result<Vec<u8>> {
        let [catalog, pages, only_page, content, information] = [1, 2, 3, 4, 5].map(Ref::new);
        let picture_ref = |index: usize| Ref::new(6 + index as i32);
        let mut pdf = Pdf::new();
        pdf.document_info(information).creator(TextStr(creator));
        pdf.catalog(catalog).pages(pages);
        pdf.pages(pages).kids([only_page]).count(1);

        let mut page = pdf.page(only_page);
        page.parent(pages).media_box(bounds).contents(content);
        let mut resources = page.resources();
        let mut states = resources.ext_g_states();
        for (index, &opacity) in self.opacities.iter().enumerate() {
            let mut state = states.insert(Name(format!("O{index}").as_bytes())).dict();
            state.pair(Name(b"CA"), opacity).pair(Name(b"ca"), opacity);
        }
        states.finish();
        let mut pictures = resources.x_objects();
        for index in 0..self.pictures.len() {
            pictures.pair(Name(format!("P{index}").as_bytes()), picture_ref(index));
        }
        pictures.finish();
        resources.finish();
        page.finish();

        pdf.stream(content, &deflate(&self.content.finish())?).filter(Filter::FlateDecode);
        for (index, picture) in self.pictures.iter().enumerate() {
            let samples = deflate(&without_alpha(picture))?;
            let mut object = pdf.image_xobject(picture_ref(index), &samples);
            object.filter(Filter::FlateDecode);
            object.width(picture.width() as i32).height(picture.height() as i32).bits_per_component(8);
            object.color_space().device_rgb();
        }
        Ok(pdf.finish())
    }
}

/// The red, green and blue of each pixel of an opaque picture.
pub fn without_alpha(picture: &Pixmap) -> Vec<u8> {
    picture.data().chunks_exact(4).flat_map(|pixel| [pixel[0], pixel[1], pixel[2]]).collect()
}

fn matrix(transform: Transform) -> [f32; 6] {
    [transform.sx, transform.ky, transform.kx, transform.sy, transform.tx, transform.ty]
}

fn colour(paint: &Paint) -> io::Result<[f32; 3]> {
    let Paint::Color(colour) = paint else { return Err(unsupported("gradients or patterns")) };
    Ok([colour.red, colour.green, colour.blue].map(|channel| f32::from(channel) / 255.0))
}

fn deflate(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::default());
    encoder.write_all(bytes)?;
    encoder.finish()
}

fn unsupported(what: &str) -> io::Error {
    io::Error::other(format!("a PDF figure cannot hold {what}; save it as SVG or PNG"))
}
