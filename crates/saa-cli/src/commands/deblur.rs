//! `saa deblur`: restoring a blurred image, one colour at a time.

use crate::args::TextFlags;
use crate::files::{extension, remember_if_piped, require_format};
use crate::job::Job;
use crate::output::Output;
use anyhow::{Context, Result, bail, ensure};
use clap::ValueEnum;
use saa_formats::image::{Depth, Format, Picture};
use saa_formats::{Kind, Slices, TextOptions};
use saa_models::{Blur, Boundary, Deblur, Image, Penalized};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy)]
enum Method {
    Auto,
    Published,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Edges {
    Zero,
    Reflective,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Potential {
    /// On differences between neighbours, for photographs
    Differences,
    /// On the pixels themselves, for bright objects on black
    Pixels,
}

#[derive(Debug, clap::Args)]
pub struct Arguments {
    /// A PNG, JPEG or TIFF image, grey or colour; name the result with -o
    image: PathBuf,
    /// The standard deviation of a Gaussian blur, in pixels
    #[arg(
        long,
        value_name = "S",
        required_unless_present = "psf",
        conflicts_with = "psf",
        allow_hyphen_values = true
    )]
    blur_sigma: Option<f64>,
    /// The point spread function, as an image, .npy, Matrix Market or a table
    #[arg(long, value_name = "FILE")]
    psf: Option<PathBuf>,
    /// What the blur saw beyond the edges [default: judged from the image]
    #[arg(long)]
    boundary: Option<Edges>,
    /// Where the nonconvex potential applies
    #[arg(long, default_value = "differences")]
    potential: Potential,
    /// The weight of the potential; more removes more noise and detail [default: from the noise]
    #[arg(long, value_name = "C", allow_hyphen_values = true)]
    weight: Option<f64>,
    #[command(flatten)]
    text: TextFlags,
}

impl Arguments {
    pub fn inputs(&self) -> Vec<PathBuf> {
        [&self.image].into_iter().chain(&self.psf).cloned().collect()
    }

    pub fn estimates_weight(&self) -> bool {
        self.weight.is_none()
    }

    fn model(&self, notes: &mut Vec<String>) -> Result<Deblur> {
        let blur = match &self.psf {
            Some(path) => read_blur(path, &self.text.options(), notes)
                .with_context(|| path.display().to_string())?,
            None => Blur::gaussian(self.blur_sigma.unwrap_or_default())?,
        };
        let mut model = Deblur::new(blur).penalized(match self.potential {
            Potential::Differences => Penalized::Differences,
            Potential::Pixels => Penalized::Pixels,
        });
        if let Some(edges) = self.boundary {
            model = model.boundary(match edges {
                Edges::Zero => Boundary::Zero,
                Edges::Reflective => Boundary::Reflective,
            });
        }
        if let Some(weight) = self.weight {
            model = model.weight(weight);
        }
        Ok(model)
    }

    /// What a checkpoint knows a channel's problem by.
    fn label(&self, boundary: &str, weight: f64) -> String {
        let sigma = self.blur_sigma.unwrap_or_default();
        let on_pixels = matches!(self.potential, Potential::Pixels);
        format!("deblur sigma {sigma}; {boundary}; on pixels {on_pixels}; weight {weight:.6e}")
    }
}

pub fn run(arguments: &Arguments, job: &mut Job) -> Result<Output> {
    let method =
        job.common.method(&[("auto", Method::Auto), ("smoothing-pg", Method::Published)])?;
    let format = format_for(
        job.common.output.as_deref().context("name the restored image with -o OUT.png")?,
    )?;
    let mut picture =
        read_picture(&arguments.image).with_context(|| arguments.image.display().to_string())?;
    note_losses(&picture, format, &mut job.notes);
    let model = arguments.model(&mut job.notes)?;
    let options = job.start();
    let count = picture.colours();
    let colours = picture.channels[..count].iter_mut().map(std::mem::take);
    let colours =
        colours.map(|pixels| Image::new(picture.width, pixels)).collect::<Result<_, _>>()?;
    let restored = model.colours_with(colours, options, |colour, options| {
        let label = arguments.label(name_of(colour.boundary()), colour.weight());
        match method {
            Method::Auto => job.solve(colour.solver(options)?, &label),
            Method::Published => job.solve(colour.projected_gradient_solver(options)?, &label),
        }
    })?;
    job.notes.extend(restored.notes);
    let pixels = restored.report.x.len() / count;
    for (channel, colour) in picture.channels.iter_mut().zip(restored.report.x.chunks(pixels)) {
        *channel = colour.to_vec();
    }
    let mut output = Output::new(&restored.report, restored.objective);
    output.set("width", picture.width);
    output.set("height", pixels / picture.width);
    output.set("boundary", name_of(restored.boundary));
    output.say("boundary", name_of(restored.boundary));
    output.show("weight", restored.weight);
    output.file = Some(picture.encode_as(format)?);
    Ok(output)
}

fn name_of(boundary: Boundary) -> &'static str {
    if boundary == Boundary::Zero { "zero" } else { "reflective" }
}

fn format_for(path: &Path) -> Result<Format> {
    require_format(path, &["png", "jpg", "jpeg", "tif", "tiff"])?;
    Ok(match extension(path).as_str() {
        "jpg" | "jpeg" => Format::Jpeg,
        "tif" | "tiff" => Format::Tiff,
        _ => Format::Png,
    })
}

/// Says what the output's format cannot hold of the input.
fn note_losses(picture: &Picture, format: Format, notes: &mut Vec<String>) {
    if format == Format::Jpeg && picture.opacity().is_some() {
        notes.push("a JPEG has no opacity, so it was left out; PNG and TIFF keep it".into());
    }
    match (picture.depth, format) {
        (Depth::Eight, _) | (Depth::Sixteen, Format::Png) | (_, Format::Tiff) => {}
        (_, Format::Jpeg) => {
            notes.push("a JPEG has 8 bits, and the input more; TIFF keeps them".into())
        }
        _ => notes.push("the floats were scaled to 16 bits; TIFF keeps them".into()),
    }
}

fn read_picture(path: &Path) -> Result<Picture> {
    let bytes = saa_formats::read_bytes(path)?;
    remember_if_piped(path, &bytes);
    Ok(Picture::decode(bytes)?)
}

fn read_blur(path: &Path, options: &TextOptions, notes: &mut Vec<String>) -> Result<Blur> {
    let kernel = if saa_formats::sniff(path)? == Kind::Image {
        let picture = read_picture(path)?;
        Image::new(picture.width, light(&picture, notes)?)?
    } else {
        let array = saa_formats::read_matrix(path, Slices::All, options, notes)?.into_dense()?;
        let [_, width] = *array.shape() else {
            bail!(
                "the shape is {:?}, but a point spread function has rows and columns",
                array.shape()
            )
        };
        Image::new(width, array.into_values())?
    };
    Ok(Blur::from_kernel(kernel)?)
}

/// The light of each pixel: its brightness, times its opacity if it has one.
fn light(picture: &Picture, notes: &mut Vec<String>) -> Result<Vec<f64>> {
    let colours = &picture.channels[..picture.colours()];
    let brightness = (0..colours[0].len()).map(|pixel| colours.iter().map(|own| own[pixel]).sum());
    let Some(opacity) = picture.opacity() else { return Ok(brightness.collect()) };
    ensure!(
        opacity.iter().any(|&own| own > 0.0),
        "the point spread function is wholly transparent"
    );
    let light: Vec<f64> = brightness
        .zip(opacity)
        .map(|(brightness, opacity): (f64, _)| brightness * opacity)
        .collect();
    if light.iter().any(|&own| own > 0.0) || opacity.iter().all(|&own| own == opacity[0]) {
        return Ok(light);
    }
    notes.push("the point spread function is black on a transparent ground, so its opacity gives its shape".into());
    Ok(opacity.to_vec())
}
