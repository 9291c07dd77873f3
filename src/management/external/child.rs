//! A long-lived child process that answers each line of input with one line of output.

use crate::data::InputFile;
use crate::temporary::Temporary;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::process::{self, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

const LONGEST_ANSWER: u64 = 1 << 20;
const LOG: &str = ".stderr";

pub struct Child {
    process: process::Child,
    /// A process that kills the child's process group when its own input closes, which happens even if mse
    /// is killed.
    watchdog: Option<process::Child>,
    requests: Sender<String>,
    answers: Receiver<String>,
    folder: Temporary,
    pub asked: u64,
}

#[cfg(unix)]
fn attach_watchdog(command: &mut Command) -> io::Result<Option<process::Child>> {
    use std::os::unix::process::CommandExt;
    let mut watchdog = Command::new("/bin/sh");
    let watchdog = watchdog
        .args(["-c", "read _; kill -KILL 0"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .process_group(0)
        .spawn()?;
    command.process_group(watchdog.id() as i32);
    Ok(Some(watchdog))
}

#[cfg(not(unix))]
fn attach_watchdog(_: &mut Command) -> io::Result<Option<process::Child>> {
    Ok(None)
}

impl Child {
    /// Starts `program` on the first of `files`. The files are copied to a temporary folder, so that the
    /// code that runs is the code that was hashed.
    pub fn start(program: &str, files: &[(String, InputFile)]) -> io::Result<Self> {
        let folder = Temporary::folder()?;
        files.iter().try_for_each(|(name, file)| std::fs::write(folder.path().join(name), &file.bytes))?;
        let mut command = Command::new(program);
        command.arg(format!("./{}", files[0].0)).current_dir(folder.path()).env("PYTHONUNBUFFERED", "1");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(File::create(folder.path().join(LOG))?);
        let watchdog = attach_watchdog(&mut command)?;
        let mut process = command.spawn()?;
        let (mut input, output) =
            process.stdin.take().zip(process.stdout.take()).ok_or(io::ErrorKind::BrokenPipe)?;
        let ((requests, asked), (answered, answers)) = (channel::<String>(), channel());
        // The writing is also done on this thread, because a write to a child that has hung could block.
        std::thread::Builder::new().spawn(move || {
            let mut output = BufReader::new(output);
            for request in asked {
                let mut line = Vec::new();
                let read = input
                    .write_all(request.as_bytes())
                    .and_then(|()| output.by_ref().take(LONGEST_ANSWER).read_until(b'\n', &mut line));
                if !matches!(read, Ok(1..)) || answered.send(String::from_utf8_lossy(&line).into()).is_err() {
                    break;
                }
            }
        })?;
        Ok(Self { process, watchdog, requests, answers, folder, asked: 0 })
    }

    pub fn ask(&mut self, request: String, timeout: Duration) -> Result<String, String> {
        self.asked += 1;
        match self
            .requests
            .send(request + "\n")
            .map_or(Err(RecvTimeoutError::Disconnected), |()| self.answers.recv_timeout(timeout))
        {
            Ok(line) => Ok(line),
            Err(RecvTimeoutError::Timeout) => {
                Err(format!("the script gave no answer in {} s{}", timeout.as_secs_f64(), self.stderr_tail()))
            }
            Err(RecvTimeoutError::Disconnected) => {
                let ended = (0..100).find_map(|_| {
                    self.process.try_wait().ok().flatten().or_else(|| {
                        std::thread::sleep(Duration::from_millis(10));
                        None
                    })
                });
                Err(format!(
                    "the script ended without an answer ({}){}",
                    ended.map_or("its output is closed".into(), |status| status.to_string()),
                    self.stderr_tail()
                ))
            }
        }
    }

    /// Returns the last 1,500 bytes of the child's stderr, indented for an error message.
    fn stderr_tail(&self) -> String {
        let mut tail = Vec::new();
        if let Ok(mut log) = File::open(self.folder.path().join(LOG)) {
            // The seek fails on a shorter log, which is then read from its start.
            let _ = log.seek(SeekFrom::End(-1500));
            let _ = log.take(1500).read_to_end(&mut tail);
        }
        let text = String::from_utf8_lossy(&tail).replace(&*self.folder.path().to_string_lossy(), "");
        text.lines().map(|line| format!("\n      {}", line.replace(char::is_control, " "))).collect()
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        // Waiting closes the watchdog's input. Errors are ignored, because the processes may have exited
        // already.
        self.watchdog.iter_mut().for_each(|watchdog| drop(watchdog.wait()));
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
