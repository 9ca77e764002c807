use std::io::Write;
fn main(){
  let a:Vec<String>=std::env::args().collect();
  let t=std::time::Instant::now();
  let case:varifront::Case=serde_json::from_str(&a[1]).unwrap();
  let mut s=varifront::Simulation::new(&case).unwrap();
  let t0=t.elapsed();
  let mut f=a.get(2).map(|p|std::io::BufWriter::new(std::fs::File::create(p).unwrap()));
  let (mut bad,mut worst,mut ev,mut un,mut rad,mut eig)=(0,0f64,0,0,0.0,0.0);
  while let Some(st)=s.step().unwrap(){ if let Some(f)=&mut f {f.write_all(bytemuck::cast_slice(&st.front)).unwrap();}
    if let Some(d)=st.flow_distance { if d>1e-3 {bad+=1; eprintln!("r={} d={d}",st.reference_radius);} else {worst=worst.max(d)} }
    ev+=st.events.len(); un+=(st.unstable==Some(true)) as u32; rad+=st.radiated_energy.unwrap_or(0.0); eig+=st.lowest_eigenvalue.filter(|e|e.is_finite()).unwrap_or(0.0);
  }
  eprint!("setup {:.3?} run {:.3?} bad {bad} worst {worst:.1e} ev {ev} un {un} rad {rad:.3} eig {eig:.5} ",t0,t.elapsed()-t0); varifront::work(&s);
}
